"""The parameter that holds a polynomial, or a matrix of them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..contract import Array, BlockError, Vector
from ..contract.parameters import Variables
from ..language.evaluator import Evaluator, guarded
from ..language.parser import parse_expression
from ..language.tree import Brackets, Expression
from .transfer_matrices import Entries

MAX_ENTRIES = 2500


class Polynomials(Vector):
    """Coefficients, highest power first. Several polynomials come as an array of outputs, inputs and powers."""

    view = None

    def read(self, written: Any, variables: Variables, folder: Path) -> Array:
        rows = [_members(row) for row in _members(written, outermost=True) or []]
        if rows and all(rows) and any(_members(entry) is not None for row in rows for entry in row or []):
            grid = [[self._values(entry, variables) for entry in row or []] for row in rows]
        elif rows and all(rows) and len({len(row or []) for row in rows}) > 1:
            grid = [[self._values(row, variables)] for row in _members(written) or []]
        elif (array := self.array(written, variables)).ndim == 2 and min(array.shape) > 1:
            grid = [[row] for row in array]
        else:
            return array.reshape(-1)
        if len({len(row) for row in grid}) > 1:
            raise BlockError("has rows of different lengths; give each output a polynomial for every input.")
        if len(grid) * len(grid[0]) > MAX_ENTRIES:
            raise BlockError(f"has over {MAX_ENTRIES} entries; give the system in state space.")
        longest = max(entry.size for row in grid for entry in row)
        padded = np.array([[np.pad(entry, (longest - entry.size, 0)) for entry in row] for row in grid])
        return padded.reshape(-1) if padded.shape[:2] == (1, 1) else padded

    def _values(self, entry: Any, variables: Variables) -> Array:
        if isinstance(entry, Expression):
            with guarded():
                entry = Evaluator(variables).value(entry)
        array = self.array(entry, variables)
        if array.ndim == 2 and min(array.shape) > 1:
            raise BlockError("has a matrix as one of its entries; give a list of coefficients for each.")
        return array.reshape(-1)


def _members(written: Any, outermost: bool = False) -> list[Any] | None:
    """The items of a list, as such or in an expression. None for anything else."""
    if isinstance(written, str) and re.match(r"\s*\[\s*\[" if outermost else r"\s*\[", written):
        written = parse_expression(written)
    elif outermost and isinstance(written, list | tuple) and not all(isinstance(row, list | tuple) for row in written):
        return None
    if isinstance(written, Brackets) and len(written.rows) == 1 and (written.listed or not outermost):
        return list(written.rows[0])
    return list(written) if isinstance(written, list | tuple) else None


def entries_of(numerator: Array, denominator: Array) -> Entries:
    """For a matrix of numerators. One denominator serves them all."""
    if numerator.ndim == 1 or (denominator.ndim > 1 and denominator.shape[:2] != numerator.shape[:2]):
        outputs, inputs = denominator.shape[:2]
        raise BlockError(
            f"the denominator is {outputs}x{inputs} polynomials, and the numerator is not; give a row for each output,"
            " with a list of coefficients for each input, as in [[[1], [2, 1]], [[0], [3]]]."
        )
    bottoms = np.broadcast_to(denominator, (*numerator.shape[:2], denominator.shape[-1]))
    return [list(zip(*row, strict=True)) for row in zip(numerator, bottoms, strict=True)]
