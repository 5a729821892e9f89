"""Integrals and limits of one level alone, from which certain limits are built."""
