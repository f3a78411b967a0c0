"""The variables of a MAT-file as the evaluator holds them."""

import math
from typing import Any

import numpy as np

from ....blocks.kit.datafiles.matfile import MatFileError, Unread, read_mat
from .matlab_tree import MatlabError
from .matlab_values import MAX_ELEMENTS, Lost, tidy

MAX_UNPACKED = 128 * 10**6


def variables_in(data: bytes) -> dict[str, Any]:
    try:
        with np.errstate(all="ignore"):
            return {name: _held(value) for name, value in read_mat(data, MAX_UNPACKED).items()}
    except MatFileError as error:
        raise MatlabError(str(error).rstrip(".").replace(";", ", so")) from None


def _held(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _held(field) for name, field in value.items()}
    if isinstance(value, list):
        return [_held(cell) for cell in value]
    if isinstance(value, Unread):
        return Lost(f"in its MAT-file it is {value.what}")
    if isinstance(value, np.ndarray) and (value.ndim > 2 or math.prod(n or 1 for n in value.shape) > MAX_ELEMENTS):
        return Lost("in its MAT-file it is too large, or has over two dimensions")
    return tidy(value)
