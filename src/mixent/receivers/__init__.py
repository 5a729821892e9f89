"""One record for each receiver."""
