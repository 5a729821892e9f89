"""Entropy and mutual information of Gaussian mixtures too large to write down."""
