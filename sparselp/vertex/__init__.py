"""From an iterate to a basis: a first guess, pushes, and a clean-up by simplex steps."""
