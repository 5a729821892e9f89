"""From the arrays that users give to rows that belong together."""
