"""Linear systems, and the control functions that set-up scripts use."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....blocks.kit.language.optimal_gain import optimal_gain
from .matlab_functions import Builtin
from .matlab_tree import MatlabError
from .matlab_values import MAX_ORDER, Matrix, flat, matrix, polynomial, scalar, small, square, whole


class Caveat(UserWarning):
    """A value is right, but need not be the one that MATLAB gives."""


@dataclass(frozen=True, eq=False)
class Linear:
    """A transfer function with one input and output (two arrays), or a state-space system (four)."""

    arrays: tuple[Matrix, ...]
    period: float = 0.0
    delay: float = 0.0

    @property
    def fraction(self) -> tuple[Matrix, Matrix]:
        if len(self.arrays) == 2:
            return self.arrays[0], self.arrays[1]
        if self.arrays[3].size != 1:
            raise MatlabError("transfer functions with several inputs or outputs are not supported")
        numerator, denominator = _ss2tf(*self.arrays)
        return _trimmed(numerator), denominator

    @property
    def matrices(self) -> tuple[Matrix, ...]:
        if len(self.arrays) == 4:
            return self.arrays
        warnings.warn("the states of a system made from a transfer function may be scaled differently", Caveat, 1)
        return _tf2ss(*self.arrays)

    def field(self, name: str) -> Any:
        key = name.lower()
        if key in ("a", "b", "c", "d") and len(self.arrays) == 4:
            return self.arrays["abcd".index(key)]
        if key in ("num", "numerator", "den", "denominator"):
            return _tfdata(self)[key.startswith("d")]
        if key == "ts":
            return self.period
        raise MatlabError(f"the property {name} of a system is not supported")

    def with_field(self, name: str, value: Any) -> Linear:
        key = name.lower()
        if key in ("inputdelay", "outputdelay", "iodelay") and not self.delay:
            return replace(self, delay=scalar(value))
        if key == "ts":
            return replace(self, period=scalar(value))
        if key.endswith(("name", "unit")) or key in ("u", "y"):
            return self
        raise MatlabError(f"setting the property {name} of a system is not supported")


def _trimmed(coefficients: Any) -> Matrix:
    trimmed: Matrix = np.trim_zeros(polynomial(coefficients), "f")
    return trimmed if trimmed.size else np.zeros(1)


def linear(value: Any) -> Linear:
    return value if isinstance(value, Linear) else Linear((np.array([scalar(value)]), np.ones(1)))


def _with_options(system: Linear, options: tuple[Any, ...]) -> Linear:
    if options and not isinstance(options[0], str):
        system, options = replace(system, period=scalar(options[0])), options[1:]
    for name, value in zip(options[::2], options[1::2], strict=True):
        system = system.with_field(name, value)
    return system


def _tf(first: Any, *rest: Any) -> Linear:
    if isinstance(first, str) and first in ("s", "z"):
        return _with_options(Linear((np.array([1.0, 0.0]), np.ones(1)), -float(first == "z")), rest)
    if not rest:
        return replace(linear(first), arrays=linear(first).fraction)
    parts = [part[0] if isinstance(part, list) and len(part) == 1 else part for part in (first, rest[0])]
    if len(rest) > 2 and [str(option).lower() for option in rest[-2:]] == ["variable", "z^-1"]:
        # These powers ascend, so the shorter polynomial is filled up at its end.
        size, rest = max(polynomial(part).size for part in parts), rest[:-2]
        parts = [np.pad(polynomial(part), (0, size - polynomial(part).size)) for part in parts]
    return _with_options(Linear(tuple(map(_trimmed, parts))), rest[1:])


def _zp2tf(zeros: Any, poles: Any, gain: Any) -> tuple[Matrix, Matrix]:
    numerator, denominator = (np.poly(polynomial(r)) if flat(r).size else np.ones(1) for r in (zeros, poles))
    if np.iscomplexobj(numerator) or np.iscomplexobj(denominator):
        raise MatlabError("complex zeros or poles are not in conjugate pairs")
    return _padded(scalar(gain) * numerator, denominator)


def _zpk(first: Any, *rest: Any) -> Linear:
    return _tf(*_zp2tf(first, rest[0], rest[1]), *rest[2:]) if len(rest) >= 2 else _tf(first, *rest)


def _ss(first: Any, *rest: Any) -> Linear:
    if not rest:
        return replace(linear(first), arrays=linear(first).matrices)
    a, b, c, d = square(first), *map(small, rest[:3])
    d = d if d.any() else np.zeros((c.shape[0], b.shape[1]))
    if b.shape[0] != len(a) or c.shape[1] != len(a) or d.shape != (c.shape[0], b.shape[1]):
        raise MatlabError("the sizes of A, B, C and D do not agree")
    return _with_options(Linear((a, b, c, d)), rest[3:])


def _padded(numerator: Matrix, denominator: Matrix) -> tuple[Matrix, Matrix]:
    size = max(numerator.size, denominator.size)
    return np.pad(numerator, (size - numerator.size, 0)), np.pad(denominator, (size - denominator.size, 0))


def _tfdata(system: Any, form: Any = None) -> tuple[Any, ...]:
    parts = [np.atleast_2d(part) for part in _padded(*linear(system).fraction)]
    return *(part if form else [part] for part in parts), linear(system).period


def _tf2ss(numerator: Any, denominator: Any) -> tuple[Matrix, ...]:
    """The controller canonical form."""
    top, bottom = _trimmed(numerator), _trimmed(denominator)
    if top.size > bottom.size:
        raise MatlabError("a transfer function has more zeros than poles")
    top, bottom = (part / bottom[0] for part in _padded(top, bottom))
    order = bottom.size - 1
    a = np.eye(order, k=-1)
    a[:1] = -bottom[1:]
    return a, np.eye(order, 1), np.atleast_2d(top[1:] - top[0] * bottom[1:]), np.atleast_2d(top[0])


def _ss2tf(a: Any, b: Any, c: Any, d: Any, column: Any = 1) -> tuple[Matrix, Matrix]:
    from scipy.signal import ss2tf

    numerator, denominator = ss2tf(*_ss(a, b, c, d).arrays, input=whole(column) - 1)
    return np.atleast_2d(numerator), np.atleast_1d(denominator)


def operate(operator: str, left: Any, right: Any) -> Linear:
    """Arithmetic on systems with one input and one output; "feedback" closes a negative loop."""
    first = linear(left)
    a, b = first.fraction
    if operator == "^":
        if abs(power := whole(right)) > MAX_ORDER:
            raise MatlabError("the power of a system is too high")
        result = linear(1.0)
        for _ in range(abs(power)):
            result = operate("*" if power > 0 else "/", result, first)
        return result
    second = linear(right)
    c, d = second.fraction
    periods = {system.period for system in (first, second) if max(map(len, system.fraction)) > 1} or {0.0}
    if len(periods) > 1 or (operator != "*" and (second.delay or (first.delay and operator != "/"))):
        raise MatlabError("combining systems of different periods, or with delays, is not supported")
    times, plus = np.convolve, np.polyadd
    if operator in ("+", "-"):
        c = c if operator == "+" else -c
        fraction = (plus(a, c), b) if np.array_equal(b, d) else (plus(times(a, d), times(c, b)), times(b, d))
    elif operator == "feedback":
        fraction = times(a, d), plus(times(b, d), times(a, c))
    elif operator in ("*", "/"):
        fraction = (times(a, c), times(b, d)) if operator == "*" else (times(a, d), times(b, c))
    else:
        raise MatlabError(f"{operator} of systems is not supported")
    return Linear(tuple(map(_trimmed, fraction)), periods.pop(), first.delay + second.delay)


def delay_of(exponent: Linear) -> Linear:
    """exp(-delay * s)"""
    top, bottom = exponent.fraction
    if top.size != 2 or bottom.size != 1 or top[1] or top[0] / bottom[0] > 0:
        raise MatlabError("exp of a system is not a delay")
    return replace(linear(1.0), delay=float(-top[0] / bottom[0]))


def _c2d(system: Any, *rest: Any) -> Any:
    from scipy.signal import cont2discrete

    if not isinstance(system, Linear):
        b = small(rest[0])
        return _c2d(_ss(system, b, np.zeros((1, len(b))), 0.0), rest[1]).arrays[:2]
    methods = {"zoh": "zoh", "tustin": "bilinear", "foh": "foh"}
    period, method = scalar(rest[0]), methods.get((*rest, "zoh")[1].lower())
    if method is None or system.delay or system.period or len(rest) > 2:
        raise MatlabError("c2d is supported for continuous systems without delay, by zoh, foh and tustin")
    if len(system.arrays) == 4:
        if method != "zoh":
            warnings.warn("the states of a system that c2d makes by foh or tustin may be other ones", Caveat, 1)
        return Linear(tuple(cont2discrete(system.arrays, period, method)[:4]), period)
    return _tf(*_ss2tf(*cont2discrete(_tf2ss(*system.arrays), period, method)[:4]), period)


def _minreal(system: Any, tolerance: Any = 2.0**-26) -> Linear:
    if len(linear(system).arrays) == 4:
        raise MatlabError("minreal of a state-space system is not supported")
    top, bottom = linear(system).fraction
    zeros, poles = [], list(np.roots(bottom))
    for zero in np.roots(top):
        near = [at for at, pole in enumerate(poles) if abs(pole - zero) <= scalar(tolerance) * max(abs(zero), 1e-6)]
        if near:
            del poles[near[0]]
        else:
            zeros.append(zero)
    parts = (top[0] / bottom[0] * np.poly(zeros), np.poly(poles))
    return replace(linear(system), arrays=tuple(np.atleast_1d(np.real(part)) for part in parts))


def _dcgain(system: Linear) -> Any:
    at = 1.0 if system.period else 0.0
    if len(system.arrays) == 2:
        return np.polyval(system.arrays[0], at) / np.polyval(system.arrays[1], at)
    a, b, c, d = system.arrays
    return d + c @ np.linalg.solve(at * np.eye(len(a)) - a, b)


def poles(system: Linear) -> Matrix:
    found = np.roots(system.arrays[1]) if len(system.arrays) == 2 else np.linalg.eigvals(system.arrays[0])
    return found.reshape(-1, 1)


def _pid(kp: Any, ki: Any = 0.0, kd: Any = 0.0, lag: Any = 0.0) -> Linear:
    integral = _tf(ki, np.array([1.0, 0.0])) if scalar(ki) else 0.0
    derivative = _tf(np.array([scalar(kd), 0.0]), np.array([scalar(lag), 1.0])) if scalar(kd) else 0.0
    return operate("+", operate("+", kp, integral), derivative)


def _regulator(sampled: bool, *arguments: Any) -> tuple[Matrix, Matrix, Matrix]:
    """The gain, the Riccati solution and the closed-loop poles."""
    if isinstance(system := arguments[0], Linear):
        sampled, arguments = bool(system.period), (*system.matrices[:2], *arguments[1:])
    a, b, q, r, cross = map(small, (*arguments, 0.0) if len(arguments) == 4 else arguments)
    q, r = (w * np.eye(size) if w.size == 1 else (w + w.T) / 2 for w, size in zip((q, r), b.shape, strict=True))
    gain, p = optimal_gain(a, b, q, r, np.broadcast_to(cross, b.shape), sampled=sampled)
    return gain, p, np.linalg.eigvals(a - b @ gain).reshape(-1, 1)


def _riccati(sampled: bool, order: tuple[int, int, int]) -> Builtin:
    def solve(a: Any, b: Any, q: Any, r: Any = 1.0) -> tuple[Matrix, ...]:
        found = _regulator(sampled, a, b, q, r)
        return tuple(found[at] for at in order)

    return solve


def _lqi(system: Linear, *weights: Any) -> tuple[Matrix, ...]:
    a, b, c, d = system.matrices
    scale, kept = (system.period, 1.0) if system.period else (1.0, 0.0)
    wide = np.block([[a, np.zeros((len(a), len(c)))], [-scale * c, kept * np.eye(len(c))]])
    return _regulator(bool(system.period), wide, np.vstack([b, -scale * d]), *weights)


def _lqe(a: Any, g: Any, c: Any, q: Any, r: Any) -> tuple[Matrix, ...]:
    gain, p, closed = _regulator(False, small(a).T, small(c).T, small(g) @ small(q) @ small(g).T, r)
    return gain.T, p, closed


def _ctrb(a: Any, b: Any = None) -> Matrix:
    a, b = a.matrices[:2] if b is None else (square(a), small(b))
    if a.size * b.shape[1] > 10**6:
        raise MatlabError("a system is too large")
    return np.hstack([np.linalg.matrix_power(a, power) @ b for power in range(len(a))])


def _acker(a: Any, b: Any, wanted: Any) -> Matrix:
    a, value = square(a), np.zeros_like(square(a))
    if polynomial(wanted).size != len(a):
        raise MatlabError("the number of poles is not the number of states")
    for coefficient in np.poly(polynomial(wanted)).real:
        value = value @ a + coefficient * np.eye(len(a))
    return np.linalg.solve(_ctrb(a, b), value)[-1:]


def _place(a: Any, b: Any, wanted: Any) -> Any:
    from scipy.signal import place_poles

    if len(square(a)) > 40:
        raise MatlabError("place is supported up to 40 states")
    if matrix(b).shape[1] > 1:
        warnings.warn("with several inputs, place finds the same poles as MATLAB but another gain", Caveat, 1)
    return place_poles(square(a), small(b), polynomial(wanted)).gain_matrix


def _lyapunov(sampled: bool) -> Builtin:
    def solve(a: Any, q: Any) -> Any:
        from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov

        if sampled:
            return solve_discrete_lyapunov(square(a), square(q))
        return solve_continuous_lyapunov(square(a), -square(q))

    return solve


def _butter(order: Any, edges: Any, *words: Any) -> Any:
    from scipy.signal import butter

    band = flat(edges) if flat(edges).size == 2 else scalar(edges)
    kind = next((word for word in words if word != "s"), "bandpass" if flat(edges).size == 2 else "low")
    return butter(whole(order) if whole(order) < 50 else -1, band, {"stop": "bandstop"}.get(kind, kind), "s" in words)


CONTROL: dict[str, Builtin] = {
    "tf": _tf,
    "zpk": _zpk,
    "ss": _ss,
    "pid": _pid,
    "tfdata": _tfdata,
    "ssdata": lambda system: (*linear(system).matrices, linear(system).period),
    "tf2ss": _tf2ss,
    "ss2tf": _ss2tf,
    "zp2tf": _zp2tf,
    "series": lambda first, second: operate("*", second, first),
    "parallel": lambda first, second: operate("+", first, second),
    "feedback": lambda forward, back, sign=-1.0: operate("feedback", forward, operate("*", -scalar(sign), back)),
    "minreal": _minreal,
    "c2d": _c2d,
    "dcgain": _dcgain,
    "pole": poles,
    "eig of a system": poles,
    "exp of a system": delay_of,
    "inv of a system": lambda system: operate("/", 1.0, system),
    "zero": lambda system: np.roots(linear(system).fraction[0]).reshape(-1, 1),
    "lqr": lambda *arguments: _regulator(False, *arguments),
    "dlqr": lambda *arguments: _regulator(True, *arguments),
    "lqi": _lqi,
    "lqe": _lqe,
    "care": _riccati(False, (1, 2, 0)),
    "dare": _riccati(True, (1, 2, 0)),
    "icare": _riccati(False, (1, 0, 2)),
    "idare": _riccati(True, (1, 0, 2)),
    "place": _place,
    "acker": _acker,
    "ctrb": _ctrb,
    "obsv": lambda a, c=None: _ctrb(*(m.T for m in (a.matrices[::2] if c is None else (matrix(a), matrix(c))))).T,
    "lyap": _lyapunov(False),
    "dlyap": _lyapunov(True),
    "butter": _butter,
}
