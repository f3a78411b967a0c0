"""Linear systems given by their zeros and poles."""

import cmath
import math
from collections import Counter
from typing import Any

import numpy as np

from ..kit.checks import shape_text
from ..kit.contract import (
    Array,
    BlockError,
    Choice,
    Data,
    Derivative,
    Icon,
    Integer,
    Matrix,
    Number,
    Output,
    Parameter,
    Scalar,
    kernel,
)
from ..kit.numerics.dense import add_scaled, dot, multiply
from ..kit.systems.given_systems import accept_system, as_rows
from ..kit.systems.sections import from_roots, paired
from .linear_blocks import Realised


class Sections(Realised):
    """One input and one output, given by roots, for each element of u."""

    abstract = True
    y = Output(like=Realised.u)
    A = Data(matrix=True)
    b = Data()
    c = Data()
    d = Scalar(0.0, kept=False)

    def take_roots(s, zeros: list[complex], poles: list[complex], gain: float) -> None:
        s.realise(from_roots(zeros, poles, gain, s.sampled), s.u.size)
        A, B, C, D = s.realisation
        s.A, s.b, s.c, s.d = A, B.ravel(), C.ravel(), D.item()
        if s.d:
            s.use(output=Sections.direct)

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = dot(s.c, s.x[i])

    @kernel
    def direct(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = dot(s.c, s.x[i]) + s.d * s.u[i]


class _Flowing(Sections):
    family = "Continuous"
    dx = Derivative(Sections.x)

    @kernel
    def derivative(s, t: float) -> None:
        for i in range(s.u.size):
            multiply(s.dx[i], s.A, s.x[i])
            add_scaled(s.dx[i], s.u[i], s.b)


class Factored(Sections):
    """What the continuous and the sampled ZeroPole share."""

    abstract = True
    zeros = Matrix(None, "Roots of the numerator; none if left out")
    poles = Matrix([-1.0], "Roots of the denominator")
    gain = Number(1.0, "Factor in front; not the gain at steady state")

    @classmethod
    def accept(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        given = dict(accept_system(parameters, "roots", sampled=cls.sampled))
        for name in ("zeros", "poles"):
            if any(isinstance(root, complex | np.complexfloating) for root in np.array(given.get(name), object).flat):
                given[name] = as_rows(paired(name, np.array(given[name], object).flat))
        return given

    def setup(s) -> None:
        s.take_roots(_roots("zeros", s.zeros), _roots("poles", s.poles), s.gain)

    def icon(s) -> Icon:
        top, bottom = ("k Π(z − q)", "Π(z − p)") if s.sampled else ("k Π(s − z)", "Π(s − p)")
        return Icon(fraction=(top if s.zeros.size else "k", bottom))


class ZeroPole(Factored, _Flowing):
    """y = gain (s - z1)(s - z2)... / ((s - p1)(s - p2)...) u

    A flat list holds real roots. For complex ones give rows [real, imaginary], where a row with an imaginary
    part stands for a conjugate pair: `[[-1, 2], [-3, 0]]` is -1 ± 2j and -3. From Python, lists of complex
    numbers work too, and so does `system=`. It starts at rest, and acts on each element of u alone.
    """


def _roots(name: str, written: Array) -> list[complex]:
    if written.ndim == 1 or written.shape[1] <= 1:
        return [complex(root) for root in written.ravel()]
    if written.shape[1] != 2:
        raise BlockError(f"{name} is {shape_text(written)}; give a flat list, or rows of [real, imaginary].")
    roots = Counter(complex(real, imaginary) for real, imaginary in written)
    # A pair that is written out in full counts once.
    return list((roots | Counter(root.conjugate() for root in roots.elements())).elements())


class Filter(_Flowing):
    """y = H(s) u, where H is a Butterworth low-pass, high-pass, band-pass or band-stop (notch) filter.

    At order 1, with ω the frequency and β the bandwidth, these are ω / (s + ω), s / (s + ω),
    β s / (s² + β s + ω²) and (s² + ω²) / (s² + β s + ω²). It acts on each element of u alone.
    """

    response = Choice("lowpass", "The frequencies that pass", ["lowpass", "highpass", "bandpass", "bandstop"])
    frequency = Number(1.0, "The cut-off at -3 dB, or the geometric centre of the band", above=0, unit="rad/s")
    bandwidth = Number(
        1.0, "Width of the band at -3 dB", above=0, unit="rad/s", when=lambda s: s.response.startswith("band")
    )
    order = Integer(1, "Each order steepens the edges by 20 dB a decade", at_least=1, at_most=16)
    initial = Parameter(0.0, "The input before t = 0, on which the filter has settled")

    def setup(s) -> None:
        n, centre = s.order, s.frequency
        upper = [cmath.exp(0.5j * math.pi * (1 + (2 * k + 1) / n)) for k in range(n // 2)]
        unit = [*upper, *(pole.conjugate() for pole in upper), *[complex(-1)] * (n % 2)]
        try:
            if s.response.startswith("band"):
                halves = [pole * s.bandwidth / 2 for pole in unit]
                poles = [half + side * cmath.sqrt(half * half - centre**2) for half in halves for side in (1, -1)]
            else:
                poles = [pole * centre for pole in unit]
            zeros = {"lowpass": [], "bandstop": [centre * 1j, centre * -1j]}.get(s.response, [0j]) * n
            s.take_roots(zeros, poles, {"lowpass": centre, "bandpass": s.bandwidth}.get(s.response, 1.0) ** n)
            if s.initial.any():
                s.x = np.outer(s.initial, np.linalg.solve(s.A, -s.b))
        except (OverflowError, np.linalg.LinAlgError):
            raise BlockError("the frequency is too extreme for this order; rescale time or lower the order.") from None

    def icon(s) -> Icon:
        levels = {"lowpass": "11100", "highpass": "00111", "bandpass": "001100", "bandstop": "110011"}[s.response]
        curve = [(k / (len(levels) - 1), 0.85 * int(level)) for k, level in enumerate(levels)]
        return Icon(curves=[curve], origin=(0, 0))
