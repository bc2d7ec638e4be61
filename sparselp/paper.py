"""The method as Sun and Zhang published it: the Karmarkar form, and Algorithms 1 and 2."""

from sparselp.logexp.algorithms import History, algorithm1, algorithm2
from sparselp.logexp.karmarkar import KarmarkarForm

__all__ = ["History", "KarmarkarForm", "algorithm1", "algorithm2"]
