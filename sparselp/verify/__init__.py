"""The measures behind every claim. docs/statuses.md states them."""
