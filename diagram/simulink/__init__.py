"""Simulink models (.slx and .mdl) as ordinary models.

source      reads any container into one neutral tree.
gathering   takes variables from callbacks, scripts and data files, with matlab as the evaluator.
network     spreads sizes, sample times and buses along the lines, applying one of the rules to each block.
building    draws the diagrams, and import_timing chooses how they run.
"""

from .importing import Translation, translate_model
from .report import Report

__all__ = ["Report", "Translation", "translate_model"]
