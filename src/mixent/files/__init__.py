"""Reading channels and constellations from users' files, and writing results."""
