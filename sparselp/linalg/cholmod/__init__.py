"""CHOLMOD, from scikit-sparse or from cvxopt."""
