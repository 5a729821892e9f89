"""The search for a better constellation."""
