"""Analyse, factorize, solve. The only package that knows CHOLMOD."""
