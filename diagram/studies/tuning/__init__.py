"""Tuning and fitting: the search, what it turns, what it makes small, and what it finds."""
