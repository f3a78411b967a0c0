"""One rule for each type of Simulink block, by family."""

from . import code, continuous, logic, maths, routing, sampled, sfunctions, sinks, sources, structure
from .applying import apply_rule
from .table import RULES, kind_of

__all__ = [
    "RULES",
    "apply_rule",
    "code",
    "continuous",
    "kind_of",
    "logic",
    "maths",
    "routing",
    "sampled",
    "sfunctions",
    "sinks",
    "sources",
    "structure",
]
