"""The `sparselp` command."""
