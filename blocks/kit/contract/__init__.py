"""Everything that a block is declared with."""

from .block import Block
from .block_errors import BlockError, Fault, Finish, WidthError
from .fields import Array, Data, Derivative, Input, Inputs, Output, Outputs, Scalar, State, Stream
from .icon import Icon
from .kernels import kernel
from .parameters import (
    Choice,
    Code,
    File,
    Flag,
    Integer,
    Matrix,
    Names,
    Number,
    Parameter,
    Period,
    Symbols,
    Text,
    Vector,
)

__all__ = [
    "Array",
    "Block",
    "BlockError",
    "Choice",
    "Code",
    "Data",
    "Derivative",
    "Fault",
    "File",
    "Finish",
    "Flag",
    "Icon",
    "Input",
    "Inputs",
    "Integer",
    "Matrix",
    "Names",
    "Number",
    "Output",
    "Outputs",
    "Parameter",
    "Period",
    "Scalar",
    "State",
    "Stream",
    "Symbols",
    "Text",
    "Vector",
    "WidthError",
    "kernel",
]
