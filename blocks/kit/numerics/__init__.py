"""Helpers for kernels. They are plain Python in the kernel subset, so they compile along with their callers."""
