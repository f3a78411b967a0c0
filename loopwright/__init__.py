"""Loopwright: a block-diagram modeller for adaptive and self-optimising control."""

import importlib as _importlib
import typing as _typing

from .blocks.kit.contract import (
    Block,
    BlockError,
    Choice,
    Data,
    Derivative,
    Fault,
    Flag,
    Icon,
    Input,
    Inputs,
    Integer,
    Matrix,
    Names,
    Number,
    Output,
    Outputs,
    Parameter,
    Period,
    Scalar,
    State,
    Text,
    Vector,
    kernel,
)
from .blocks.regulation.offline import closed_loop_margin, regulator_equations, regulator_gain
from .blocks.seeking.minimize import direct_search
from .diagram.errors import ModelError, Problem
from .diagram.model import Model, load
from .diagram.results import Result, SimulationError
from .diagram.version import VERSION as __version__
from .library import PluginError, load_plugin

# Studies bring in the engine, so they are imported when first asked for.
_STUDIES = {"accuracy": "accuracy", "linearize": "linear.linearize", "sweep": "sweeping.sweep", "tune": "tuning.tune"}

if _typing.TYPE_CHECKING:
    from .diagram.studies.accuracy import accuracy
    from .diagram.studies.linear.linearize import linearize
    from .diagram.studies.sweeping.sweep import sweep
    from .diagram.studies.tuning.tune import tune
else:

    def __getattr__(name: str) -> object:
        if name not in _STUDIES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_importlib.import_module(f".diagram.studies.{_STUDIES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_STUDIES})


__all__ = [
    "Block",
    "BlockError",
    "Choice",
    "Data",
    "Derivative",
    "Fault",
    "Flag",
    "Icon",
    "Input",
    "Inputs",
    "Integer",
    "Matrix",
    "Model",
    "ModelError",
    "Names",
    "Number",
    "Output",
    "Outputs",
    "Parameter",
    "Period",
    "PluginError",
    "Problem",
    "Result",
    "Scalar",
    "SimulationError",
    "State",
    "Text",
    "Vector",
    "__version__",
    "accuracy",
    "closed_loop_margin",
    "direct_search",
    "kernel",
    "linearize",
    "load",
    "load_plugin",
    "regulator_equations",
    "regulator_gain",
    "sweep",
    "tune",
]
