"""Bit and symbol error rates. docs/background/error-rates.md gives the arguments."""
