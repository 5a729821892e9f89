"""One reader a format. Each has `read(source, budget)`, which returns a tree of values."""
