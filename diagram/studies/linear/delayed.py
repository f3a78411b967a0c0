"""A linear system with exact dead times, continuous or sampled, and its frequency response."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....blocks.kit.contract import Array
from ...errors import ModelError
from .reach import in_turn

Complex = NDArray[np.complexfloating[Any, Any]]
Matrices = tuple[Array, Array, Array, Array]

# Up to this many states and dead times, elimination at each frequency is quicker than a triangular form.
SMALL = 24
# How many complex numbers are worked on at once.
BATCH = 1_000_000


class Withheld(ModelError):
    """An answer cannot be vouched for. The message is the reason."""


@dataclass(frozen=True, eq=False)
class Delayed:
    """A state-space system whose last outputs come back to its last inputs, each after one of `delays` seconds.

    With a period it is sampled, and the delays are whole periods.
    """

    a: Array
    b: Array
    c: Array
    d: Array
    delays: Array = field(default_factory=lambda: np.zeros(0))
    period: float = 0.0

    @property
    def matrices(self) -> Matrices:
        return self.a, self.b, self.c, self.d

    @property
    def shape(self) -> tuple[int, int]:
        """The outputs and inputs, without those of the dead times."""
        return self.d.shape[0] - self.delays.size, self.d.shape[1] - self.delays.size

    def negated(self) -> Delayed:
        signs = np.where(np.arange(len(self.d)) < self.shape[0], -1.0, 1.0)[:, None]
        return replace(self, c=signs * self.c + 0.0, d=signs * self.d + 0.0)

    def closed(self, gain: float = 1.0) -> Delayed:
        """With `gain` times the first output taken from the first input."""
        share = gain / (1 + gain * float(self.d[0, 0]))
        into, out_of = share * np.vstack([self.b, self.d])[:, :1], np.hstack([self.c, self.d])[:1]
        whole, n = np.block([[self.a, self.b], [self.c, self.d]]) - into * out_of, len(self.a)
        return replace(self, a=whole[:n, :n], b=whole[:n, n:], c=whole[n:, :n], d=whole[n:, n:])

    def undelayed(self) -> Matrices:
        """With wires in the place of the dead times."""
        (p, m), count = self.shape, self.delays.size
        back = np.linalg.pinv(np.eye(count) - self.d[p:, m:])
        x, u = back @ self.c[p:], back @ self.d[p:, :m]
        into, through = self.b[:, m:], self.d[:p, m:]
        return self.a + into @ x, self.b[:, :m] + into @ u, self.c[:p] + through @ x, self.d[:p, :m] + through @ u

    def with_registers(self) -> Array:
        """Of a sampled system, A with a state for each period of each dead time."""
        (p, m), n = self.shape, len(self.a)
        lengths = np.round(self.delays / self.period).astype(int)
        last = n + np.cumsum(lengths) - 1
        first, size = last - lengths + 1, n + lengths.sum()
        a = np.eye(size, k=-1)
        fed, feeding = np.concatenate([np.arange(n), first]), np.concatenate([np.arange(n), last])
        a[fed] = 0.0
        a[np.ix_(fed, feeding)] = np.block([[self.a, self.b[:, m:]], [self.c[p:], self.d[p:, m:]]])
        return a

    @functools.cached_property
    def poles(self) -> Complex:
        """Those that it has with the dead times cut."""
        return eigenvalues(self.a) if self._is_small else self._triangular[0].diagonal()

    def response(self, frequencies: Array) -> Complex:
        """The gain at each frequency, with shape (frequencies, outputs, inputs). It is NaN at a pole."""
        return self.evaluated(frequencies)[0]

    def evaluated(self, frequencies: Array) -> tuple[Complex, Complex]:
        """The response, and the logarithm of the characteristic function, whose zeros are all the system's poles."""
        size = len(self.a) + self.delays.size
        if self._is_small or np.iscomplexobj(self.a):
            return _in_batches(self._eliminated, frequencies, size * (size + self.d.shape[1]))
        values, logs = _in_batches(self._substituted, frequencies, size * self.d.shape[1])
        # A pole of the cut system need not be one of the whole.
        if self.delays.size and (lost := ~np.isfinite(logs)).any():
            values[lost], logs[lost] = _in_batches(self._eliminated, frequencies[lost], size**2)
        return values, logs

    @functools.cached_property
    def cut(self) -> Delayed:
        """With the ends of the dead times as plain inputs and outputs."""
        return Delayed(*self.matrices, period=self.period) if self.delays.size else self

    @property
    def _is_small(self) -> bool:
        return len(self.a) + self.delays.size <= SMALL

    @functools.cached_property
    def _balanced(self) -> Matrices:
        return balanced(self.matrices)

    @functools.cached_property
    def _triangular(self) -> tuple[Complex, Complex, Complex]:
        """A, B and C with A upper triangular. Parts in series are treated apart, so that their poles stay exact."""
        from scipy.linalg import rsf2csf, schur

        if self.delays.size:
            return self.cut._triangular
        groups = in_turn(self.a)[::-1]
        order = np.concatenate([np.zeros(0, dtype=int), *groups])
        a, b, c, _ = self._balanced
        top, into, out_of = a[np.ix_(order, order)] + 0j, b[order] + 0j, c[:, order] + 0j
        for group, end in zip(groups, np.cumsum([group.size for group in groups]), strict=True):
            if group.size > 1:
                own = slice(end - group.size, end)
                top[own, own], turn = rsf2csf(*schur(top[own, own].real))
                top[: own.start, own], out_of[:, own] = top[: own.start, own] @ turn, out_of[:, own] @ turn
                top[own, end:], into[own] = turn.conj().T @ top[own, end:], turn.conj().T @ into[own]
        return top, into, out_of

    def _offsets(self, frequencies: Array, diagonal: NDArray[Any]) -> Complex:
        """s or z less each of `diagonal`, with shape (frequencies, diagonal). Near z = 1 no digits are lost."""
        if self.period:
            return np.asarray(np.expm1(1j * self.period * frequencies)[:, None] - (diagonal - 1))
        return np.asarray(1j * frequencies[:, None] - diagonal)

    def _eliminated(self, frequencies: Array) -> tuple[Complex, Complex]:
        (a, b, c, d), (p, m), n = self._balanced, self.shape, len(self.a)
        lags = np.exp(-1j * frequencies[:, None] * np.concatenate([np.zeros(n), self.delays]))[:, None]
        pencil = np.eye(n + self.delays.size) - np.block([[a, b[:, m:]], [c[p:], d[p:, m:]]]) * lags
        pencil[:, np.arange(n), np.arange(n)] = self._offsets(frequencies, a.diagonal())
        inner, logs = _solve(pencil, np.vstack([b[:, :m], d[p:, :m]])[None])
        return (np.hstack([c[:p], d[:p, m:]]) * lags) @ inner + d[:p, :m], logs

    def _substituted(self, frequencies: Array) -> tuple[Complex, Complex]:
        (top, into, out_of), (p, m), n = self._triangular, self.shape, len(self.a)
        offsets = self._offsets(frequencies, top.diagonal())
        divisors = np.repeat(1 / offsets.T, self.d.shape[1], axis=1)
        states = np.tile(into, frequencies.size)
        # Back substitution for all frequencies at once, in bands so that most of it is one matrix product.
        for end in range(n, 0, -32):
            start = max(end - 32, 0)
            for row in range(end - 1, start - 1, -1):
                states[row] = (states[row] + top[row, row + 1 : end] @ states[row + 1 : end]) * divisors[row]
            above = np.flatnonzero(top[:start, start:end].any(axis=1))
            states[above] += top[above, start:end] @ states[start:end]
        whole = (out_of @ states).reshape(len(self.d), frequencies.size, -1).transpose(1, 0, 2) + self.d
        whole[~np.isfinite(whole)] = np.nan
        if not self.delays.size:
            return whole, np.zeros(frequencies.size, dtype=complex)
        back = whole[:, :, m:] * np.exp(-1j * frequencies[:, None, None] * self.delays)
        inner, logs = _solve(np.eye(self.delays.size) - back[:, p:], whole[:, p:, :m])
        return whole[:, :p, :m] + back[:, :p] @ inner, logs + log_product(offsets)


def log_product(factors: Complex) -> Complex:
    """The logarithm of each row's product, which itself might overflow."""
    sizes = abs(factors)
    return np.asarray(np.log(sizes).sum(axis=1) + 1j * np.angle((factors / sizes).prod(axis=1)))


def _in_batches(function: Any, frequencies: Array, each: int) -> tuple[Complex, Complex]:
    batches = np.array_split(frequencies, max(min(frequencies.size * each // BATCH + 1, frequencies.size), 1))
    with np.errstate(all="ignore"):
        values, logs = zip(*map(function, batches), strict=True)
    return np.concatenate(values), np.concatenate(logs)


def _solve(matrices: Complex, sides: NDArray[Any]) -> tuple[Complex, Complex]:
    """The solutions, NaN where there is none, and the logarithms of the determinants."""
    signs, sizes = np.linalg.slogdet(matrices)
    singular = ~np.isfinite(sizes)
    matrices[singular] = np.eye(matrices.shape[1])
    solutions = np.linalg.solve(matrices, sides)
    solutions[singular] = np.nan
    return solutions, sizes + 1j * np.angle(signs)


def eigenvalues(a: Array) -> Complex:
    """Those of parts in series are found apart: together, equal ones would scatter."""
    return np.concatenate([np.zeros(0, dtype=complex), *(np.linalg.eigvals(a[np.ix_(g, g)]) for g in in_turn(a))])


def balancing(a: NDArray[Any]) -> Array:
    """The powers of two that scale the states of a square matrix to like sizes."""
    from scipy.linalg import lapack

    sizes = abs(a)
    np.fill_diagonal(sizes, 0.0)
    return np.asarray(lapack.dgebal(sizes, scale=True)[3]) if len(a) else np.zeros(0)


def balanced(matrices: Matrices) -> Matrices:
    """The same system, with its states scaled to like sizes."""
    a, b, c, d = matrices
    if not len(a):
        return matrices
    scales = balancing(np.block([[abs(a), abs(b).sum(axis=1, keepdims=True)], [abs(c).sum(axis=0), 0.0]]))
    scales = scales[:-1] / scales[-1]
    return a * scales / scales[:, None], b / scales[:, None], c * scales, d
