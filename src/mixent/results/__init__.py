"""The one result type, with its columns and its display."""
