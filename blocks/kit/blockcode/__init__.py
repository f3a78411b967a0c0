"""Compiles block code to kernels.

statements  text -> tree            expressions, lowering  tree -> values, with shapes found on the way
operations  functions of values     builder, slicing       values -> steps -> source in the kernel subset
program     one block's code        plans                  what each kind of block asks of it

No name or text of the user's reaches the generated source.
"""

from .code_plans import Hybrid, Plan, Port, plan_function, plan_hybrid, plan_plant
from .code_program import Script

__all__ = ["Hybrid", "Plan", "Port", "Script", "plan_function", "plan_hybrid", "plan_plant"]
