"""The Newton equations without a Cholesky factor."""
