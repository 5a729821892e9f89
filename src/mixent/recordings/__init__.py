"""Recorded links: their checks, alignment, fit, demappers and scoring."""
