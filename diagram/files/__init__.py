"""Model files: reading, saving, the shipped examples, and the one way in which any file is replaced."""

from .atomic import replacing
from .loading import examples, parse_model, read_model
from .problem_lines import with_lines
from .saving import dumps, move_paths, save

__all__ = ["dumps", "examples", "move_paths", "parse_model", "read_model", "replacing", "save", "with_lines"]
