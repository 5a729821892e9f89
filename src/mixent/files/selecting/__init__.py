"""Choosing the part of a file that is meant: variables, axes, ports and slices."""
