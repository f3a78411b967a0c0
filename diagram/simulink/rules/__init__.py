"""One rule for each type of Simulink block, by family."""

from . import (
    code_rules,
    continuous_rules,
    logic_rules,
    maths_rules,
    routing_rules,
    sampled_rules,
    sfunction_rules,
    sink_rules,
    source_rules,
    structure_rules,
)
from .applying import apply_rule
from .rule_table import RULES, kind_of

__all__ = [
    "RULES",
    "apply_rule",
    "code_rules",
    "continuous_rules",
    "kind_of",
    "logic_rules",
    "maths_rules",
    "routing_rules",
    "sampled_rules",
    "sfunction_rules",
    "sink_rules",
    "source_rules",
    "structure_rules",
]
