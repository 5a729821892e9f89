"""Looking at a recording along time, for slips, bursts, drift and streams that are dead."""
