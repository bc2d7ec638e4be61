"""The exceptions and warnings that users may catch."""

from sparselp.support.text import printable


class ModelError(ValueError):
    """Malformed input, or a model that is not a linear program."""

    def __str__(self) -> str:
        """The message, made safe to print.

        It may quote a name from a file, whose control characters a terminal would obey.
        """
        return printable(super().__str__())


class ModelWarning(UserWarning):
    """The input was read by a convention that its author may not have meant."""


class BackendWarning(UserWarning):
    """CHOLMOD is missing, so a slower factorization is in use."""


class CheckpointWarning(UserWarning):
    """A checkpoint could not be used or saved. The answer is the same, but may take longer."""
