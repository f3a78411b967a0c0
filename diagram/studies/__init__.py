"""Studies of a model: sweeps, linearisation, tuning, the accuracy of the step, and landscapes."""
