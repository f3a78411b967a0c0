"""Signals against time from data files, as people really save them."""

from .data_table import Table, read_table

__all__ = ["Table", "read_table"]
