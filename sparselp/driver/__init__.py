"""Which attempts are made, in which order, and their limits and log."""
