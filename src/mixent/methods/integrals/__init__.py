"""Paths that integrate, and so draw no samples."""
