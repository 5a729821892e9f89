"""The one Monte Carlo loop: chunks, seeds, control variates, intervals and stopping."""
