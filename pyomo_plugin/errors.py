"""The errors for a model that is not a linear program, and for an answer that is missing."""

import sparselp
from pyomo_plugin.releases import contrib_error

NoOptimalSolutionError = contrib_error("NoOptimalSolutionError")
NoFeasibleSolutionError = contrib_error("NoFeasibleSolutionError")


class UnsupportedModelError(contrib_error("IncompatibleModelError"), sparselp.ModelError):  # type: ignore[misc]
    """The model is not a valid LP. Scripts can catch this as Pyomo's exception or as sparselp's."""


def not_linear(subject: str) -> UnsupportedModelError:
    return UnsupportedModelError(f"{subject}, and logexp solves only linear programs")


# Pyomo's newer interface raises its own classes for a missing answer, and appsi raises RuntimeError.
# So each class below inherits from both.


class NoSolutionError(contrib_error("NoSolutionError"), RuntimeError):  # type: ignore[misc]
    """The last solve gave no point, or no ray."""


class NoDualsError(contrib_error("NoDualsError"), RuntimeError):  # type: ignore[misc]
    """The last solve gave no duals."""


class NoReducedCostsError(contrib_error("NoReducedCostsError"), RuntimeError):  # type: ignore[misc]
    """The last solve gave no reduced costs."""
