"""Linear systems before the run: taking them from SciPy and python-control, checking them, realising them."""

from typing import Any, Literal, NamedTuple

import numpy as np

from .checks import shape_text
from .contract import Array, BlockError

MAX_ORDER = 1000


class Matrices(NamedTuple):
    A: Array
    B: Array
    C: Array
    D: Array


def accept_system(
    parameters: dict[str, Any], form: Literal["matrices", "polynomials"], *, sampled: bool = False
) -> dict[str, Any]:
    """For `Block.accept`: replace `system`, from python-control or scipy.signal, with plain parameters.

    These are A, B, C and D, or numerator and denominator, and the period if the system has one. Parameters
    given beside `system` win.
    """
    if "system" not in parameters:
        return parameters
    rest = dict(parameters)
    system = rest.pop("system")
    if hasattr(system, "to_tf") and hasattr(system, "gain"):
        system = system.to_tf()
    if not hasattr(system, "dt") or not (hasattr(system, "A") or hasattr(system, "num")):
        raise BlockError(
            f"system is a {type(system).__name__}; give a linear system of python-control or scipy.signal."
        )
    # python-control leaves the time base of a static gain open, as None.
    if bool(system.dt) != sampled and not (system.dt is None and hasattr(system, "ninputs")):
        kind, remedy = ("sampled", "with") if system.dt else ("continuous", "without")
        raise BlockError(f'the system is {kind}; use the block {remedy} "Discrete" in its name.')
    found: dict[str, Any]
    if form == "matrices":
        found = _matrices_of(system)._asdict()
    else:
        found = dict(zip(("numerator", "denominator"), _polynomials_of(system), strict=True))
    if system.dt and system.dt is not True:
        found["period"] = system.dt
    return found | rest


def _entries(system: Any) -> list[list[tuple[Array, Array]]]:
    """The numerator and denominator for each output and input of a transfer function."""
    if hasattr(system, "ninputs"):
        return [list(zip(*row, strict=True)) for row in zip(system.num, system.den, strict=True)]
    return [[(numerator, system.den)] for numerator in np.atleast_2d(system.num)]


def _matrices_of(system: Any) -> Matrices:
    if hasattr(system, "A"):
        return Matrices(*(np.array(getattr(system, name), dtype=float) for name in "ABCD"))
    from scipy.linalg import block_diag

    entries = _entries(system)
    parts = [from_polynomials(*entry) for row in entries for entry in row]
    A, B, C, D = (block_diag(*matrices) for matrices in zip(*parts, strict=True))
    fan_out = np.tile(np.eye(len(entries[0])), (len(entries), 1))
    add_up = np.repeat(np.eye(len(entries)), len(entries[0]), axis=1)
    return Matrices(A, B @ fan_out, add_up @ C, add_up @ D @ fan_out)


def _polynomials_of(system: Any) -> tuple[Array, Array]:
    entries = system.D if hasattr(system, "A") else _entries(system)
    outputs, inputs = len(entries), len(entries[0])
    if (outputs, inputs) != (1, 1):
        raise BlockError(f"the system has {inputs} inputs and {outputs} outputs; use a state-space block for it.")
    if not hasattr(system, "A"):
        numerator, denominator = entries[0][0]
        return numerator, denominator
    from scipy.signal import ss2tf

    numerator, denominator = ss2tf(*_matrices_of(system))
    return np.ravel(numerator), np.ravel(denominator)


def from_polynomials(numerator: Array, denominator: Array) -> Matrices:
    """The observable canonical form: y = x[0] + D u, and only A's first column is not a shift."""
    b, a = (np.trim_zeros(np.asarray(polynomial, dtype=float), "f") for polynomial in (numerator, denominator))
    if not a.size:
        raise BlockError("the denominator is zero; give its coefficients, highest power first.")
    order = a.size - 1
    if b.size > a.size:
        raise BlockError(
            f"the numerator has a higher degree ({b.size - 1}) than the denominator ({order}), so the output would"
            " depend on the future; add poles, or use the filtered derivative of a PID or Derivative block."
        )
    if order > MAX_ORDER:
        raise BlockError(f"the denominator has degree {order}; keep it to {MAX_ORDER}, or use a state-space block.")
    b, a = np.concatenate([np.zeros(a.size - b.size), b]) / a[0], a / a[0]
    A = np.eye(order, k=1)
    A[:, :1] = -a[1:, None]
    return Matrices(A, (b[1:] - b[0] * a[1:])[:, None], np.eye(1, order), np.array([[b[0]]]))


def from_roots(zeros: list[complex], poles: list[complex], gain: float) -> Matrices:
    """Sections of first and second order in series, which stay accurate where one long polynomial would not.

    Each list holds its complex roots in conjugate pairs.
    """
    if len(zeros) > len(poles):
        raise BlockError(
            f"there are more zeros ({len(zeros)}) than poles ({len(poles)}), so the output would depend on the"
            " future; add poles, or use the filtered derivative of a PID or Derivative block."
        )
    if len(poles) > MAX_ORDER:
        raise BlockError(f"there are {len(poles)} poles; keep to {MAX_ORDER}.")
    numerators = _factors(zeros)
    A, B, C, D = from_polynomials(np.array([gain]), np.ones(1))
    for place, denominator in enumerate(_factors(poles)):
        part = from_polynomials(numerators[place] if place < len(numerators) else np.ones(1), denominator)
        A = np.block([[A, np.zeros((len(A), len(part.A)))], [part.B @ C, part.A]])
        B, C, D = np.vstack([B, part.B @ D]), np.hstack([part.D @ C, part.C]), part.D @ D
    return Matrices(A, B, C, D)


def _factors(roots: list[complex]) -> list[Array]:
    """Real quadratics with these roots, and last a linear factor if their number is odd."""
    groups = [[root, root.conjugate()] for root in roots if root.imag > 0]
    real = [root for root in roots if root.imag == 0]
    groups += [real[k : k + 2] for k in range(0, len(real), 2)]
    return [np.real(np.poly(group)) for group in groups]


def shaped(A: Array, B: Array, C: Array, D: Array) -> Matrices:
    """The matrices as written, in two dimensions. This never raises, so `size` can use it.

    A flat B is a column and a flat C a row, unless there is one state. One number is that multiple of the
    identity for C, and fills D if it is 0.
    """
    A = np.atleast_2d(A) if A.size else np.zeros((0, 0))
    states = len(A)
    if not states:
        D = np.atleast_2d(D)
        return Matrices(A, np.zeros((0, D.shape[1])), np.zeros((len(D), 0)), D)
    if B.ndim < 2:
        B = B.reshape((1, -1) if states == 1 else (-1, 1))
    if C.size == 1:
        C = C.item() * np.eye(states)
    elif C.ndim < 2:
        C = C.reshape((-1, 1) if states == 1 else (1, -1))
    if D.size <= 1 and not D.any():
        D = np.zeros((len(C), B.shape[1]))
    elif D.ndim < 2:
        D = D.reshape((1, -1) if len(C) == 1 else (-1, 1))
    return Matrices(A, B, C, D)


def checked(A: Array, B: Array, C: Array, D: Array) -> Matrices:
    """`shaped`, with an error if the matrices do not fit together."""
    A, B, C, D = system = shaped(A, B, C, D)
    states = len(A)
    if A.shape[1] != states:
        raise BlockError(f"A is {shape_text(A)}; make it square.")
    if len(B) != states:
        raise BlockError(f"B is {shape_text(B)} and A is {shape_text(A)}; give B one row for each state.")
    if C.shape[1] != states:
        raise BlockError(f"C is {shape_text(C)} and A is {shape_text(A)}; give C one column for each state.")
    if not len(C) or not B.shape[1]:
        raise BlockError("the system has no inputs or no outputs; give B and C.")
    if D.shape != (len(C), B.shape[1]):
        raise BlockError(f"D is {shape_text(D)}; to fit B and C, make it {len(C)}x{B.shape[1]}, or 0.")
    return system
