"""Simulink models (.slx and .mdl) as ordinary models.

source      reads any container into one neutral tree.
workspace   gathers variables from callbacks, scripts and data files, with matlab as the evaluator.
network     spreads sizes, sample times and buses along the lines, applying one of the rules to each block.
building    draws the diagrams, and timing and step choose how they run.
"""

from .importing import Imported, import_model
from .report import Report

__all__ = ["Imported", "Report", "import_model"]
