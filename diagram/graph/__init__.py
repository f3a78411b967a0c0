"""The editable graph: blocks, wires and variables as they are written, right or wrong."""

from .diagram import Diagram, Node
from .model_graph import ModelGraph
from .wire import End, Wire, check_name

__all__ = ["Diagram", "End", "ModelGraph", "Node", "Wire", "check_name"]
