"""From the bytes of a Simulink file, in any of its four containers, to one neutral tree."""

from .source_reading import read_source
from .source_tree import Chart, Line, MaskParameter, Port, Source, SourceBlock, System, Unreadable

__all__ = ["Chart", "Line", "MaskParameter", "Port", "Source", "SourceBlock", "System", "Unreadable", "read_source"]
