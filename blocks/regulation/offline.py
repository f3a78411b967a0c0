"""What a regulator will do, worked out without a run. Wrong arguments raise BlockError, a ValueError."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..kit.checks import spread
from ..kit.contract import Array, BlockError
from ..kit.language.optimal_gain import optimal_gain
from . import conditions
from .chain_design import TYPICAL_FREQUENCY, cascade, put_theta, weights_of
from .modes import roots_of, theta_of_matrix
from .shapes import plant_matrices, require, square, with_rows

Form = Literal["auto", "davison", "extended"]


class SteadyState(NamedTuple):
    """While the error is zero, x = Pi w and u = Gamma w."""

    Pi: Array
    Gamma: Array


def regulator_equations(
    A: ArrayLike, B: ArrayLike, P: ArrayLike, Ce: ArrayLike, Qe: ArrayLike, S: ArrayLike
) -> SteadyState:
    """Solve Pi S = A Pi + B Gamma + P and Ce Pi + Qe = 0, for the matrices of a Plant and an Exosystem.

    With more inputs than errors there are many solutions, and this is the one of least norm.
    """
    A, B, Ce = _plant(A, B, Ce)
    S = square("S", _array("S", S))
    n, errors, modes = len(A), len(Ce), len(S)
    P = require("P", with_rows(_array("P", P), n), n, modes, "the rows of A and the columns of S")
    Qe = require("Qe", with_rows(_array("Qe", Qe), errors), errors, modes, "the rows of Ce and the columns of S")
    M, N = conditions.system_matrix(A, B, Ce)
    operator = np.kron(M, np.eye(modes)) - np.kron(N, S.T)
    right = -np.vstack([P, Qe]).reshape(-1)
    solution = np.linalg.lstsq(operator, right)[0]
    if np.linalg.norm(operator @ solution - right) > 1e-8 * np.linalg.norm(right):
        A, B, Ce = conditions.balanced(A, B, Ce)
        conditions.check_steerable(A, B, Ce)
        conditions.check_modes(A, B, Ce, np.linalg.eigvals(S))
        raise BlockError("the regulator equations have no solution; move the modes of S off the plant's zeros.")
    return SteadyState(*np.split(solution.reshape(-1, modes), [n]))


def regulator_gain(
    A: ArrayLike,
    B: ArrayLike,
    Ce: ArrayLike,
    modes: ArrayLike,
    *,
    form: Form = "auto",
    typical_frequency: float = TYPICAL_FREQUENCY,
    state_weight: ArrayLike = 1.0,
    input_weight: ArrayLike = 1.0,
    model_weight: float = 1.0,
) -> Array:
    """The gain K of u = -K (x, eta) that a Stabilizer with these weights finds.

    `modes` is the matrix S or the vector theta. `form` is the InternalModel's: by default Davison's for S,
    and the extended one for theta.
    """
    A, B, Ce = _plant(A, B, Ce)
    theta, links = _model(modes, form)
    F, G, H = conditions.balanced(A, B, Ce)
    conditions.check_stabilisable(F, G)
    conditions.check_steerable(F, G, H)
    conditions.check_modes(F, G, H, roots_of(theta))
    if links > theta.size:
        conditions.check_extension(F, G, H)
    on_states = spread("state_weight", _array("state_weight", state_weight), len(A), "state")
    on_inputs = spread("input_weight", _array("input_weight", input_weight), B.shape[1], "input")
    if not all(weight > 0 for weight in (*on_states, *on_inputs, model_weight, typical_frequency)):
        raise BlockError("a weight or typical_frequency is not above 0; make it so.")
    joint_A, joint_B, scales = cascade(A, B, Ce, links, typical_frequency)
    put_theta(joint_A, scales, theta, len(Ce))
    weights = weights_of(on_states, model_weight, scales)
    K, _ = optimal_gain(joint_A, joint_B, np.diag(weights), np.diag(on_inputs), 0 * joint_B, sampled=False)
    return K * scales


def closed_loop_margin(
    A: ArrayLike, B: ArrayLike, Ce: ArrayLike, modes: ArrayLike, K: ArrayLike | None = None, *, form: Form = "auto"
) -> float:
    """The largest real part of an eigenvalue of plant and internal model under u = -K (x, eta).

    The loop is stable if this is below 0. `modes` and `form` are as in `regulator_gain`, which gives K if it
    is left out.
    """
    K = regulator_gain(A, B, Ce, modes, form=form) if K is None else np.atleast_2d(_array("K", K))
    A, B, Ce = _plant(A, B, Ce)
    theta, links = _model(modes, form)
    joint_A, joint_B, scales = cascade(A, B, Ce, links, 1.0)
    put_theta(joint_A, scales, theta, len(Ce))
    K = require("K", K, B.shape[1], scales.size, f"a column for each element of x and of the {links} links of eta")
    return float(np.linalg.eigvals(joint_A - joint_B @ (K / scales)).real.max())


def _array(name: str, value: ArrayLike) -> Array:
    array = np.atleast_1d(np.asarray(value, dtype=np.float64))
    if array.ndim > 2 or not array.size or not np.isfinite(array).all():
        raise BlockError(f"{name} is no vector or matrix of finite numbers; check it.")
    return array


def _plant(A: ArrayLike, B: ArrayLike, Ce: ArrayLike) -> tuple[Array, Array, Array]:
    return plant_matrices(_array("A", A), _array("B", B), _array("Ce", Ce))


def _model(modes: ArrayLike, form: Form) -> tuple[Array, int]:
    """Theta, and the number of links."""
    if form not in ("auto", "davison", "extended"):
        raise BlockError(f'form is "{form}"; use "auto", "davison" or "extended".')
    modes = _array("modes", modes)
    theta = theta_of_matrix(square("S", modes)) if modes.ndim == 2 else modes
    return theta, theta.size + (form == "extended" or (form == "auto" and modes.ndim == 1))
