"""Compiling kernels to machine code, and linking them into a model."""

from .program import NativeProgram

__all__ = ["NativeProgram"]
