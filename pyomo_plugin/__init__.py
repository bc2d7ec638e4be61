"""Importing this package registers the solver `logexp` with both of Pyomo's solver factories."""

from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_plugin.legacy import LegacyLogExp
from pyomo_plugin.solver import LogExp, register_dual_sign

__all__ = ["LogExp"]

SolverFactory.register("logexp", doc="sparselp, the log-exponential LP solver")(LogExp, LegacyLogExp)
register_dual_sign()
