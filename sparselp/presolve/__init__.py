"""Presolve: one file per family of reductions, each beside its undo."""
