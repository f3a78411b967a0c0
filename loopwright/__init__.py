"""Loopwright: a block-diagram modeller for adaptive and self-optimising control."""

import importlib as _importlib
import os as _os
import sys as _sys
import typing as _typing

# Installed, the layers lie in this folder; in a checkout, beside it. A process started with -P does not look in the
# current folder and may find an installed copy, so it is told which checkout its parent runs.
if not _typing.TYPE_CHECKING:
    _LAYERS = ("blocks", "library", "models", "diagram", "gui")
    _inherited = _sys.flags.safe_path and _os.environ.get("_LOOPWRIGHT_CHECKOUT")
    _root = _inherited or _os.path.dirname(_os.path.realpath(__path__[0]))

    if all(_os.path.exists(_os.path.join(_root, name)) for name in ("pyproject.toml", "loopwright", *_LAYERS)):
        from importlib.machinery import PathFinder as _PathFinder

        class _LayerFinder:
            """Finds the layers alone: with the checkout in `__path__`, its tests and scripts would be modules too."""

            @staticmethod
            def find_spec(name, path=None, target=None):
                package, _, layer = name.partition(".")
                return _PathFinder.find_spec(name, [_root]) if package == __name__ and layer in _LAYERS else None

        # It goes before the links that scripts/start.py makes, so that tracebacks name the files that git knows.
        _sys.meta_path.insert(0, _LayerFinder)
        __path__ = [_os.path.join(_root, "loopwright")]
        _os.environ["_LOOPWRIGHT_CHECKOUT"] = _root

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

Model.painter = lambda model: _importlib.import_module("._notebook", __name__).diagram_svg(model)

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
