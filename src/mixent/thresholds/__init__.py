"""Where a rate crosses a target: the required SNR, and the outage."""
