"""Figures. Importing a module here loads Matplotlib; importing this package does not."""
