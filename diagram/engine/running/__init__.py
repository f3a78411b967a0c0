"""Running a plan, natively or as plain Python."""
