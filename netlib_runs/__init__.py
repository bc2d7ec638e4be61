"""The benchmark harness. It uses only the public names of sparselp."""
