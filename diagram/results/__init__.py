"""Results of runs, and their files and figures."""

from .decimation import extremes
from .record import Channel, Jumps, Panel, Record, Recording
from .result import Result, SimulationError

__all__ = ["Channel", "Jumps", "Panel", "Record", "Recording", "Result", "SimulationError", "extremes"]
