"""Arithmetic, functions and tables."""
