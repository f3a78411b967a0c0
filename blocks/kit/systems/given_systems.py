"""Systems of SciPy and python-control as plain parameters. The form that is given is kept wherever a block can."""

from typing import Any, Literal

import numpy as np

from ..contract import Array, BlockError
from .fidelity import Response, blur_warning, blurred, mismatch, response_of
from .linear_systems import Matrices
from .sections import Roots, from_roots, paired
from .transfer_matrices import Entries, from_entries

Form = Literal["matrices", "polynomials", "roots"]
# How far a change of form may move the frequency response, relatively.
FAITHFUL = 1e-4


def accept_system(parameters: dict[str, Any], form: Form, *, sampled: bool = False) -> dict[str, Any]:
    """For `Block.accept`: replace `system`, from python-control or scipy.signal, with plain parameters.

    These are A, B, C and D, numerator and denominator, or zeros, poles and gain; and the period if the system
    has one. Parameters given beside `system` win.
    """
    if "system" not in parameters:
        return parameters
    rest = dict(parameters)
    system = rest.pop("system")
    if not hasattr(system, "dt") or not any(hasattr(system, name) for name in ("A", "gain", "num")):
        raise BlockError(
            f"system is a {type(system).__name__}; give a linear system of python-control or scipy.signal."
        )
    # python-control leaves the time base of a static gain open, as None.
    if bool(system.dt) != sampled and not (system.dt is None and hasattr(system, "ninputs")):
        kind, remedy = ("sampled", "with") if system.dt else ("continuous", "without")
        raise BlockError(f'the system is {kind}; use the block {remedy} "Discrete" in its name.')
    found: dict[str, Any]
    if form == "matrices":
        found = _matrices_of(system, sampled)._asdict()
    elif form == "polynomials":
        found = dict(zip(("numerator", "denominator"), _polynomials_of(system, sampled), strict=True))
    else:
        zeros, poles, gain = _roots_of(system, sampled)
        found = {"zeros": as_rows(zeros) or None, "poles": as_rows(poles), "gain": gain}
    if system.dt and system.dt is not True:
        found["period"] = system.dt
    return found | rest


def as_rows(roots: Roots) -> list[list[float]]:
    """[real, imaginary] for each real root and each pair."""
    return [[root.real, root.imag] for root in roots if root.imag >= 0]


def _real(values: Any) -> Array:
    array = np.asarray(values)
    if not np.isfinite(array).all():
        raise BlockError("the system holds inf or nan; give finite numbers.")
    if (abs(array.imag) > 1e-9 * abs(array)).any():
        raise BlockError("the system has complex coefficients, and signals are real; give it in a real form.")
    return np.array(array.real, dtype=float)


def _entries(system: Any) -> Entries:
    if hasattr(system, "ninputs"):
        rows = zip(system.num, system.den, strict=True)
        return [[(_real(top), _real(bottom)) for top, bottom in zip(*row, strict=True)] for row in rows]
    return [[(_real(numerator), _real(system.den))] for numerator in np.atleast_2d(system.num)]


def _sharp(entries: Entries, sampled: bool) -> Entries:
    """Once polynomials have another form, no block can tell that they were too blunt."""
    if any(blurred(bottom, sampled) for row in entries for _, bottom in row):
        raise BlockError(blur_warning(sampled))
    return entries


def _matrices_of(system: Any, sampled: bool) -> Matrices:
    if hasattr(system, "A"):
        return Matrices(*(_real(getattr(system, name)) for name in "ABCD"))
    if not hasattr(system, "gain"):
        return from_entries(_sharp(_entries(system), sampled), sampled)
    zeros, poles, gain = _roots_of(system, sampled)
    for root in list(zeros):
        if root in poles:
            zeros.remove(root)
            poles.remove(root)
    return from_roots(zeros, poles, gain, sampled)


def _roots_of(system: Any, sampled: bool) -> tuple[Roots, Roots, float]:
    if hasattr(system, "gain"):
        _check_single(len(np.atleast_2d(system.zeros)), 1)
        return paired("zeros", np.ravel(system.zeros)), paired("poles", system.poles), _real(system.gain).item()
    if hasattr(system, "A"):
        return _roots_of_matrices(_matrices_of(system, sampled), sampled)
    entries = _sharp(_entries(system), sampled)
    _check_single(len(entries), len(entries[0]))
    top, bottom = (np.trim_zeros(polynomial, "f") for polynomial in entries[0][0])
    return paired("zeros", np.roots(top)), paired("poles", np.roots(bottom)), top[0] / bottom[0] if top.size else 0.0


def _check_single(outputs: int, inputs: int) -> None:
    if (outputs, inputs) != (1, 1):
        raise BlockError(f"the system has {inputs} inputs and {outputs} outputs; use a state-space block for it.")


def _roots_of_matrices(system: Matrices, sampled: bool) -> tuple[Roots, Roots, float]:
    """The gain is the first Markov parameter that is more than rounding, and its place tells the number of zeros."""
    from scipy.linalg import eigvals

    A, B, C, D = system
    _check_single(*D.shape)
    gain, count, moved, bound = D.item(), len(A), B, abs(B)
    while not gain and count:
        gain = (C @ moved).item() * bool(abs(C @ moved) > 1e-13 * abs(C) @ bound)
        count, moved, bound = count - 1, A @ moved, abs(A) @ bound
    poles = np.linalg.eigvals(A)
    with np.errstate(all="ignore"):
        found = eigvals(np.block([[A, B], [C, D]]), np.diag([1.0] * len(A) + [0.0]))
    zeros = paired("zeros", found[np.argsort(abs(found))[:count]])
    roots = zeros, paired("poles", poles), gain
    _check_faithful(response_of(system), response_of(from_roots(*roots, sampled)), poles, sampled, "its roots")
    return roots


def _polynomials_of(system: Any, sampled: bool) -> tuple[Any, Any]:
    if not hasattr(system, "A") and not hasattr(system, "gain"):
        entries = _entries(system)
        if len(entries) == len(entries[0]) == 1:
            return entries[0][0]
        return [[top for top, _ in row] for row in entries], [[bottom for _, bottom in row] for row in entries]
    zeros, poles, gain = _roots_of(system, sampled)
    top, bottom = (np.atleast_1d(np.poly(roots).real) for roots in (zeros, poles))

    def rounded(points: Any) -> Any:
        return (gain * np.polyval(top, points) / np.polyval(bottom, points))[:, None, None]

    true = response_of(from_roots(zeros, poles, gain, sampled))
    _check_faithful(true, rounded, np.array(poles, complex), sampled, "one polynomial")
    return gain * top, bottom


def _check_faithful(true: Response, other: Response, poles: Any, sampled: bool, form: str) -> None:
    if mismatch(true, other, poles, sampled) > FAITHFUL:
        raise BlockError(
            f"the digits of {form} cannot hold this system; give it to a {'Discrete' * sampled}StateSpace block,"
            " which keeps its form."
        )
