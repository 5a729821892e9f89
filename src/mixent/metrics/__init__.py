"""One record for each quantity of a channel: its limits, its samples and its rare events."""
