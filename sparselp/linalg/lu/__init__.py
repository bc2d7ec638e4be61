"""A sparse LU of a basis, with updates. `factor.pyx` is the interface."""
