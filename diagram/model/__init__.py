"""The public `Model` and `load`, whose verbs call the floors below. What is slow to import is loaded on first use."""

from .opening import import_model, load, loads
from .verbs import Model

__all__ = ["Model", "import_model", "load", "loads"]
