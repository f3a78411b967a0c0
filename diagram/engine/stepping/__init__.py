"""The stepping loop, the solvers and Newton's method. All are kernels, and know no model."""
