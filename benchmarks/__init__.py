"""Speed against peers, interval widths, scale and coverage. Run `python -m benchmarks`."""
