"""The exceptions and warnings that users may catch."""


class ModelError(ValueError):
    """Malformed input, or a model that is not a linear program."""


class ModelWarning(UserWarning):
    """The input was read by a convention that its author may not have meant."""


class BackendWarning(UserWarning):
    """CHOLMOD is missing, so a slower factorization is in use."""
