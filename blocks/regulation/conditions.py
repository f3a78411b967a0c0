"""When regulation is possible. Each check raises a BlockError that says which mode is at fault."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kit.contract import Array, BlockError

# A double eigenvalue is only known to the square root of the rounding error.
TOLERANCE = 1e-7
# The span of sizes in A beyond which its units are changed before ranks are judged.
BADLY_SCALED = 1e4


def balanced(A: Array, B: Array, *outputs: Array) -> tuple[Array, ...]:
    """The same plant in `state_units`, with inputs and outputs in units that give them the size of A.

    The checks take the largest element of A for the plant's speed, which in a companion form is its power.
    """
    units = state_units(A)
    A = A / units[:, None] * units
    size = np.abs(A).max() or 1.0
    return A, _rows_at(size, B.T / units).T, *(_rows_at(size, C * units) for C in outputs)


def state_units(A: Array) -> Array:
    """A power of two for each state, in units of which each row of A has the size of its column."""
    sizes = np.abs(A[A != 0])
    if not sizes.size or sizes.max() / BADLY_SCALED < sizes.min():
        return np.ones(len(A))
    from scipy.linalg.lapack import dgebal

    return np.asarray(dgebal(A, scale=True)[3])


def _rows_at(size: float, matrix: Array) -> Array:
    largest = np.abs(matrix).max(axis=1, keepdims=True)
    return np.asarray(matrix / np.where(largest > 0, largest, 1.0) * size)


def check_stabilisable(A: Array, B: Array) -> None:
    for mode in _unreachable(A, B):
        raise BlockError(
            f"the plant is not stabilisable: no input reaches its mode at s = {spell(mode)}, which does not decay; "
            "add an input that does, or check A and B."
        )


def check_detectable(A: Array, C: Array) -> None:
    for mode in _unreachable(A.T, C.T):
        raise BlockError(
            f"the plant is not detectable: no measurement shows its mode at s = {spell(mode)}, which does not decay; "
            "measure more of the state, or check A and C."
        )


def check_steerable(A: Array, B: Array, Ce: Array) -> None:
    if B.shape[1] < len(Ce):
        raise BlockError(
            f"the plant has more errors ({len(Ce)}) than inputs ({B.shape[1]}); add an input, or take a row out of Ce."
        )
    size = np.abs(A).max() or 1.0
    if all(_blocks(A, B, Ce, size * s) for s in (0.6 + 0.7j, 0.006 + 0.007j, 6e-5 + 7e-5j, 6e-8 + 7e-8j)):
        raise BlockError("the inputs cannot steer the errors independently; take a row out of Ce, or check B and Ce.")


def check_modes(A: Array, B: Array, Ce: Array, modes: NDArray[Any]) -> None:
    for mode in _lasting(modes):
        if _blocks(A, B, Ce, mode):
            raise BlockError(
                f"the mode at s = {spell(mode)} lies on a zero of the plant, so no input can cancel it in the error; "
                "leave that mode out, or choose other inputs or errors."
            )


def check_extension(A: Array, B: Array, Ce: Array) -> None:
    if _blocks(A, B, Ce, 0.0):
        raise BlockError(
            "the plant has a zero at s = 0, where the extended internal model always has a mode; "
            'use form = "davison", or choose other inputs or errors.'
        )


def check_constant(A: Array, B: Array, Ce: Array) -> None:
    if _blocks(A, B, Ce, 0.0):
        raise BlockError(
            "the plant has a zero at s = 0, so no input can cancel a constant in the error; "
            "leave the constant out, or choose other inputs or errors."
        )


def check_band(A: Array, B: Array, Ce: Array, low: float, high: float) -> None:
    for zero in _lasting(_zeros(A, B, Ce)):
        if abs(zero.real) <= TOLERANCE * abs(zero) and low * (1 - TOLERANCE) <= zero.imag <= high * (1 + TOLERANCE):
            raise BlockError(
                f"the plant has a zero at s = {spell(zero)}, inside the band, so no input can cancel a sinusoid of "
                f"{zero.imag:.4g} rad/s; narrow band to leave it out, or choose other inputs or errors."
            )


def undetermined(C: Array) -> BlockError:
    return BlockError(
        f"y does not determine the state, as C has rank {np.linalg.matrix_rank(C)} for {C.shape[1]} states; "
        'measure more, or use method = "observer".'
    )


def check_limits(A: Array, B: Array, Ce: Array, lower: Array, upper: Array) -> None:
    """No theta within the limits may have a mode on a zero of the plant that does not decay."""
    for zero in _lasting(_zeros(A, B, Ce)):
        # Over the box, the polynomial's values at the zero fill a polygon whose edges run along the powers.
        with np.errstate(all="ignore"):
            powers = zero ** np.arange(lower.size + 1)
            centre, edges = powers[-1] - powers[:-1] @ (lower + upper) / 2, powers[:-1] * (upper - lower) / 2
            normals = np.concatenate([[1, 1j], 1j * powers[:-1].conj()])
            reach = np.abs(np.outer(normals, edges).real).sum(axis=1)
            rounding = 1e-9 * np.abs(normals) * (abs(powers[-1]) + np.abs(edges).sum())
        if np.all(np.abs((normals * centre).real) <= reach + rounding):
            raise BlockError(
                f"lower and upper allow a mode at s = {spell(zero)}, which is a zero of the plant, where no gain "
                "stabilises; narrow them to leave it out, or choose other inputs or errors."
            )


def spell(mode: complex) -> str:
    real, imaginary = (part if abs(part) > TOLERANCE * abs(mode) + 1e-12 else 0 for part in (mode.real, abs(mode.imag)))
    return f"{real:.4g}" if not imaginary else f"{real:.4g} ± {imaginary:.4g}i" if real else f"±{imaginary:.4g}i"


def _lasting(modes: NDArray[Any]) -> list[complex]:
    """The modes that do not decay, with one of each conjugate pair."""
    rounding = 1e-12 * np.abs(modes).max(initial=0.0)
    return [complex(s) for s in modes if s.real >= -TOLERANCE * abs(s) - rounding and s.imag >= 0]


def _unreachable(A: Array, B: Array) -> list[complex]:
    return [s for s in _lasting(np.linalg.eigvals(A)) if _blocks(A, B, np.zeros((0, len(A))), s)]


def system_matrix(A: Array, B: Array, C: Array) -> tuple[Array, Array]:
    """M and N, where M - s N = [A - s I, B; C, 0]."""
    M = np.block([[A, B], [C, np.zeros((len(C), B.shape[1]))]])
    N = np.zeros_like(M)
    N[: len(A), : len(A)] = np.eye(len(A))
    return M, N


def _blocks(A: Array, B: Array, C: Array, s: complex) -> bool:
    """Whether [A - s I, B; C, 0] lacks full row rank, whatever the units of states, inputs and outputs."""
    M, N = system_matrix(A, B, C)
    # Scaling goes by the terms and not by their difference, so that a cancellation stays small.
    pencil, sizes = M - s * N, np.abs(M) + max(abs(s), 1e-6 * np.abs(A).max()) * N
    return bool(np.linalg.svd(pencil * _equilibration(sizes), compute_uv=False)[len(M) - 1] < TOLERANCE / 10)


def _equilibration(sizes: Array) -> Array:
    """A factor for each row times one for each column, which bring the sizes near 1 and keep them at most 1."""
    counted = sizes > 1e-15 * sizes.max()
    logs = np.log(np.where(counted, sizes, 1.0))
    shifts = np.zeros_like(logs)
    # Means undo a change of units wherever it falls, and maxima then bound what is left.
    for axis in (0, 1) * 30:
        counts = np.maximum(counted.sum(axis=axis, keepdims=True), 1)
        shifts -= ((logs + shifts) * counted).sum(axis=axis, keepdims=True) / counts
    factors: Array = np.exp(shifts)
    for axis in (0, 1):
        largest = (sizes * factors * counted).max(axis=axis, keepdims=True)
        factors /= np.where(largest > 0, largest, 1.0)
    return factors


def _zeros(A: Array, B: Array, C: Array) -> NDArray[Any]:
    """The zeros of a plant that passes `check_steerable`."""
    # Mixing the inputs down to as many as there are outputs keeps every zero, and adds some that the rank weeds out.
    mixing = np.sin(np.arange(1.0, B.shape[1] * len(C) + 1) ** 2).reshape(-1, len(C))
    M, N = system_matrix(A, B @ mixing, C)
    shift = -0.7318 * (np.abs(np.linalg.eigvals(A)).mean() or 1.0)
    inverses = np.linalg.eigvals(np.linalg.lstsq(M - shift * N, N)[0])
    candidates = shift + 1 / inverses[np.abs(inverses * shift) > TOLERANCE]
    return np.array([s for s in candidates if _blocks(A, B, C, s)], dtype=complex)
