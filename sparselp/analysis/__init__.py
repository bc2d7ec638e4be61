"""Questions about a model that take further solves."""
