"""The copy of the exosystem that a regulator carries."""

import contextlib
import math

import numpy as np

from ..kit.checks import spread
from ..kit.contract import BlockError, Choice, Derivative, Flag, Icon, Input, Output, Scalar, State, Vector, kernel
from ..kit.numerics.dense import copy, fill
from .band import suitable_step
from .modes import Tuned, check_degree
from .oscillators import REACH, distance


class InternalModel(Tuned):
    """eta[i]' = eta[i + 1] along a chain, whose last link has eta' = theta · (the last m links) + e + correction

    Each link is as wide as e. The exosystem's polynomial is s^m - theta[m-1] s^(m-1) - ... - theta[0]; theta
    comes from the input, or else from `frequencies` or S (1 rad/s without either). Davison's form has m links.
    The extended form has one more, which lets an Identifier find theta by regression.

    The modal form is a bank of oscillators for each error, a' = e - g b and b' = g a, and then an integrator if
    `constant`. Theta holds their frequencies g. An oscillator is cleared while its g is 0, and when g jumps.
    """

    form = Choice(
        "auto", "auto is extended if theta is wired, and else davison", ["auto", "davison", "extended", "modal"]
    )
    constant = Flag(False, "Whether to reject a constant too", when=lambda s: s.form == "modal")
    initial = Vector(0.0, "eta at t = 0", advanced=True)
    e = Input("Regulation error")
    theta = Input("Coefficients of the exosystem's polynomial; in the modal form, frequencies", optional=True)
    correction = Input("Added to e: the Identifier's or the Stabilizer's correction", optional=True)
    eta = Output("The links of the chain, or the oscillators' a and b, one after another")
    state = State()
    rate = Derivative(state)
    tuned_to = State()
    oscillators = Scalar(0, kept=False)

    def suitable_step(s) -> float:
        return suitable_step(s.frequencies) if s.form == "modal" else math.inf

    def size(s) -> None:
        if s.form == "modal":
            with contextlib.suppress(BlockError):
                s._read_modes()
            s.eta = np.zeros(max(2 * s.oscillators + s.constant, 1) * s.e.size)
            return
        fixed = "theta" in s.unwired
        order = s.theta.size
        if fixed:
            with contextlib.suppress(BlockError):
                order = s.known_theta().size
        extended = s.form == "extended" or (s.form == "auto" and not fixed)
        s.eta = np.zeros((order + extended) * s.e.size)

    def setup(s) -> None:
        if s.form == "modal":
            s._read_modes()
            s.tuned_to = np.zeros(s.theta.size)
            s.use(sample=InternalModel.clear, derivative=InternalModel.oscillate)
        elif s.constant:
            raise BlockError('constant is for the form "modal"; choose that, or put 0 among the frequencies.')
        elif "theta" in s.unwired:
            s.theta = s.known_theta()
        check_degree(s.theta.size)
        s.expect("correction", s.e.size, "the correction is added to e")
        s.state = spread("initial", s.initial, s.eta.size, "state")

    def _read_modes(s) -> None:
        s.oscillators = s.theta.size
        if "theta" in s.unwired:
            frequencies, constant = s.known_sinusoids()
            s.oscillators, s.constant = frequencies.size, s.constant or constant
            s.theta = frequencies if frequencies.size else np.zeros(1)

    def icon(s) -> Icon:
        return Icon(text="η′ = Φ(θ) η + G e")

    @kernel
    def output(s, t: float) -> None:
        copy(s.eta, s.state)

    @kernel
    def derivative(s, t: float) -> None:
        errors = s.e.size
        last = s.state.size - errors
        first = s.state.size - s.theta.size * errors
        copy(s.rate[:last], s.state[errors:])
        for j in range(errors):
            total = s.e[j] + s.correction[j]
            for i in range(s.theta.size):
                total += s.theta[i] * s.state[first + i * errors + j]
            s.rate[last + j] = total

    @kernel
    def clear(s, t: float) -> None:
        width = 2 * s.state.size // max(2 * s.oscillators + s.constant, 1)
        for i in range(s.oscillators):
            if not s.theta[i] > 0.0 or (s.tick > 0 and distance(s.theta[i], s.tuned_to[i]) > REACH):
                fill(s.state[i * width : (i + 1) * width], 0.0)
            s.tuned_to[i] = s.theta[i]

    @kernel
    def oscillate(s, t: float) -> None:
        errors = s.e.size
        for j in range(errors):
            drive = s.e[j] + s.correction[j]
            for i in range(s.oscillators):
                a, b = 2 * i * errors + j, (2 * i + 1) * errors + j
                s.rate[a] = drive - s.theta[i] * s.state[b] if s.tuned_to[i] > 0.0 else 0.0
                s.rate[b] = s.theta[i] * s.state[a]
            if s.constant:
                s.rate[2 * s.oscillators * errors + j] = drive
