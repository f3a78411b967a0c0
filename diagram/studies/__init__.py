"""Studies of a model: sweeps, linearisation, tuning and the accuracy of the step."""
