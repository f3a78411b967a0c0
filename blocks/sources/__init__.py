"""Blocks that make a signal from time alone."""
