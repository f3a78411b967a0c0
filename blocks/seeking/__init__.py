"""Extremum seekers, and the vehicles that they steer."""
