"""The searches for a precoder and for a constellation, on one ascent."""
