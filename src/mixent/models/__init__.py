"""Constellations, channels and mixtures: immutable, and validated once."""
