"""Derivatives of a rate: on a grid for one symbol, and from the sandwich otherwise."""
