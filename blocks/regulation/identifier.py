"""Estimating the exosystem from the state of an extended internal model."""

from typing import Any

import numpy as np

from ..kit.checks import check_order, spread
from ..kit.contract import BlockError, Data, Icon, Scalar, State, WidthError, kernel
from ..kit.numerics.dense import cholesky, cholesky_solve, copy, dot, fill
from ..kit.numerics.scalar import clip, expm1, tanh
from .band import suitable_step
from .band_scheme import BandScheme
from .least_squares import Regression
from .modes import check_degree, find_frequencies

# By scheme: the forgetting rate and the prior.
DEFAULTS = {"recommended": (0.5, 1e-3), "published": (0.01, 1.0)}
# Clipping counts from this share of a limit's size on, so that a true value on the limit is no fault.
CLIPPING_MARGIN = 1e-3


class Identifier(BandScheme, Regression):
    """R' = forgetting (G G' - R), v' = forgetting (G eta[m] - v), and R theta = v, within lower and upper

    With a `band`, it needs no tuning: it finds up to so many `sinusoids` in the residual of a modal Stabilizer, and
    theta holds their frequencies, for that Stabilizer and a modal InternalModel.

    Otherwise row i of G is link i of an extended InternalModel, whose last link equals G' theta in steady state.
    The published scheme applies pinv(R) v at once, clipped, with a correction term, and must forget slowly.
    The recommended scheme forgets fast, solves once a period, and moves theta slowly towards the solution.
    """

    # For each element of theta, the recent share of time for which it was clipped: + above, - below.
    clipped = State()
    memory = Scalar(0.0, kept=False)
    weights = Data()
    units = Data()
    roots = Data(matrix=True)
    direction = Data()

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if self.banded:
            # The band sets the times, which the scheme rounds to whole steps.
            self.period = 0.0

    def suitable_step(s) -> float:
        return suitable_step(s.band)

    def size(s) -> None:
        if s.banded:
            s.size_band()
            return
        m = max(s.lower.size, s.upper.size, 1)
        s.theta, s.frequencies = np.zeros(m), np.zeros(max(m // 2, 1))
        s.correction = np.zeros(max(s.eta.size // (m + 1), 1))

    def setup(s) -> None:
        s.R, s.v, s.chain = np.zeros(0), np.zeros(0), np.zeros((0, 0))
        if s.banded:
            s.set_up_band()
            return
        m = s.theta.size
        check_degree(m)
        s.lower, s.upper = (spread(name, getattr(s, name), m, "element of theta") for name in ("lower", "upper"))
        check_order(s.lower, s.upper)
        if s.eta.size % (m + 1):
            raise WidthError(
                f"lower and upper give order {m}, so eta needs {m + 1} links of equal width; "
                'wire theta to an InternalModel, or give that form = "extended".',
                "eta",
            )
        s.applied = spread("initial", s.initial, m, "element of theta") if s.initial.size else s.lower / 2 + s.upper / 2
        for i in np.flatnonzero((s.applied < s.lower) | (s.applied > s.upper)):
            raise BlockError(
                f"initial[{i}] ({s.applied[i]:g}) is outside its limits ({s.lower[i]:g} to {s.upper[i]:g}); "
                "move it inside, or widen them."
            )
        forgetting, prior = DEFAULTS[s.scheme]
        s.forgetting = s.forgetting or forgetting
        s.prior = prior if s.prior is None else s.prior
        # The sizes of theta and of R's diagonal for an exosystem of frequency `scale`.
        s.units = s.scale ** np.arange(m, 0, -1.0)
        s.weights = (s.scale * s.units) ** -2
        s.begin(s.prior * s.weights, s.applied)
        s.found, s.clipped = np.zeros(s.frequencies.size), np.zeros(m)
        s.roots, s.direction = np.zeros((2, m)), np.zeros(m)
        s.memory = 3.0 / (min(s.forgetting, s.rate or s.forgetting) if s.scheme == "recommended" else s.forgetting)
        if s.scheme == "published":
            s.use(jump=Identifier.take_solution, output=(Identifier.solution, Identifier.report))
        else:
            s.use(output=(Identifier.output, Identifier.report))

    def icon(s) -> Icon:
        return Icon(text="r → ω" if s.banded else "R θ = v")

    def review(s) -> list[str]:
        places = [
            f"theta[{i}] at its upper limit ({s.upper[i]:g})"
            if share > 0
            else f"theta[{i}] at its lower limit ({s.lower[i]:g})"
            for i, share in enumerate(s.clipped)
            if abs(share) > 0.7
        ]
        if not places:
            return []
        return [
            f"the estimate keeps being clipped, with {' and '.join(places)}, so the exosystem may lie outside "
            "the limits and the error need not vanish; widen lower and upper."
        ]

    @kernel
    def start(s, t: float) -> None:
        find_frequencies(s.found, s.applied, s.roots)

    @kernel
    def jump(s, t: float) -> None:
        s.unpack()
        mean = 0.0
        for i in range(s.applied.size):
            mean += s.normal[i, i] / s.weights[i] / s.applied.size
        # The ridge pulls towards the applied estimate and not towards 0, so it leaves no bias in the end.
        pull = s.ridge * mean + 1e-300
        for i in range(s.applied.size):
            s.normal[i, i] += pull * s.weights[i]
            s.estimate[i] += pull * s.weights[i] * s.applied[i]
        if cholesky(s.normal):
            cholesky_solve(s.normal, s.estimate)
        else:
            copy(s.estimate, s.applied)
        s.move(-expm1(-s.rate * s.period))

    @kernel
    def take_solution(s, t: float) -> None:
        s.solve()
        s.move(1.0)

    def solve(s) -> None:
        s.unpack()
        s.factorise()
        s.pseudo_solve(s.estimate)

    def move(s, share: float) -> None:
        """Take `applied` this share of the way to the clipped estimate, and renew what is reported."""
        fading = -expm1(-s.period / s.memory)
        for i in range(s.applied.size):
            allowed = clip(s.estimate[i], s.lower[i], s.upper[i])
            s.applied[i] += share * (allowed - s.applied[i])
            excess, margin = s.estimate[i] - allowed, CLIPPING_MARGIN * max(abs(allowed), s.units[i])
            side = 1.0 if excess > margin else -1.0 if excess < -margin else 0.0
            s.clipped[i] += fading * (side - s.clipped[i])
        find_frequencies(s.found, s.applied, s.roots)
        s.measure_excitation()

    @kernel
    def output(s, t: float) -> None:
        copy(s.theta, s.applied)
        fill(s.correction, 0.0)

    @kernel
    def solution(s, t: float) -> None:
        s.solve()
        m, errors = s.theta.size, s.correction.size
        for i in range(m):
            s.theta[i] = clip(s.estimate[i], s.lower[i], s.upper[i])
        fill(s.correction, 0.0)
        if s.saturation > 0.0:
            # Unsaturated, the correction is G' theta', where theta' = forgetting pinv(R) G (the misfit).
            G = s.eta[: m * errors].reshape(m, errors)
            for j in range(errors):
                s.correction[j] = s.eta[m * errors + j] - dot(G[:, j], s.estimate)
            for i in range(m):
                s.direction[i] = dot(G[i], s.correction)
            s.pseudo_solve(s.direction)
            for j in range(errors):
                s.correction[j] = s.forgetting * s.saturation * tanh(dot(G[:, j], s.direction) / s.saturation)

    @kernel
    def report(s, t: float) -> None:
        copy(s.frequencies, s.found)
        s.excitation[0] = s.least_eigenvalue

    @kernel
    def derivative(s, t: float) -> None:
        m = s.v.size
        errors = s.eta.size // (m + 1)
        s.accumulate(s.eta[: m * errors].reshape(m, errors), s.eta[m * errors :], s.forgetting)
