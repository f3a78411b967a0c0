"""A plant in series with its internal model, as one linear system."""

import numpy as np

from ..kit.contract import Array
from .conditions import state_units

# In rad/s.
TYPICAL_FREQUENCY = 2.0


def cascade(A: Array, B: Array, Ce: Array, links: int, frequency: float) -> tuple[Array, Array, Array]:
    """The state and input matrices at theta = 0, and the factor by which each state is scaled in them.

    A link is scaled by `frequency` once for each link after it. Equal weights on the scaled links are then the
    graded weights of the LQR design, and the matrix stays balanced for modes far from 1 rad/s. The plant's
    states are scaled only where A is badly scaled.
    """
    n, errors = len(A), len(Ce)
    size = n + links * errors
    joint_A, joint_B = np.zeros((size, size)), np.zeros((size, B.shape[1]))
    units = state_units(A)
    if np.any(units != 1) and B.any() and Ce.any():
        # A leaves a common factor open, which is spent on giving B and Ce one size.
        units = units * 2 ** np.round(np.log2(np.abs(B.T / units).max() / np.abs(Ce * units).max()) / 2)
    joint_A[:n, :n], joint_A[-errors:, :n], joint_B[:n] = A / units[:, None] * units, Ce * units, B / units[:, None]
    joint_A[n:, n:] = frequency * np.eye(links * errors, k=errors)
    return joint_A, joint_B, np.r_[1 / units, np.repeat(frequency ** np.arange(links)[::-1], errors)]


def weights_of(state_weight: Array, model_weight: float, scales: Array) -> Array:
    """The LQR weights of the scaled states of `cascade`."""
    factors = scales[: state_weight.size]
    weights: Array = np.r_[state_weight / factors**2, np.full(scales.size - factors.size, model_weight)]
    # Scaling may leave a weight below rounding, where the proof of stability needs it to count.
    return weights if np.all(factors == 1) else np.maximum(weights, 1e-10 * weights.max())


def put_theta(joint_A: Array, scales: Array, theta: Array, errors: int) -> None:
    """Write theta into the state matrix of `cascade`."""
    size = scales.size
    for i in range(theta.size):
        for j in range(errors):
            column = size - (theta.size - i) * errors + j
            joint_A[size - errors + j, column] = theta[i] / scales[column]
