"""The engine. A model is flattened, sized, ordered, placed in memory, scheduled, compiled and stepped."""

from .planning.plan import Inspection, inspect
from .running.simulation import Advisers, Simulation, check
from .stepping.steppers import AUTO, SOLVERS

__all__ = ["AUTO", "SOLVERS", "Advisers", "Inspection", "Simulation", "check", "inspect"]
