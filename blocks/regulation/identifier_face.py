"""The Identifier's parameters and ports, which its schemes share."""

from ..kit.contract import Choice, Input, Integer, Number, Output, Period, State, Vector
from .family import RegulationBlock

MAX_SINUSOIDS = 10


def _banded(s: "IdentifierFace") -> bool:
    return s.scheme == "band" or s.band.size > 0


def _boxed(s: "IdentifierFace") -> bool:
    return s.scheme != "band" and not s.band.size


def _recommended(s: "IdentifierFace") -> bool:
    return _boxed(s) and s.scheme == "recommended"


def _published(s: "IdentifierFace") -> bool:
    return _boxed(s) and s.scheme == "published"


class IdentifierFace(RegulationBlock):
    abstract = True
    band = Vector(None, "The lowest and the highest frequency to look for; it selects the scheme band", unit="rad/s")
    sinusoids = Integer(3, "The most sinusoids in the band", at_least=1, at_most=MAX_SINUSOIDS, when=_banded)
    lower = Vector([-4.0, -1.0], "Lower limits of theta; their number is the exosystem's order m", when=_boxed)
    upper = Vector([-0.25, 1.0], "Upper limits of theta", when=_boxed)
    initial = Vector(None, "The first estimate; the centre of the limits if left out", when=_boxed)
    scheme = Choice("recommended", "How the estimate is found and applied", ["recommended", "published", "band"])
    forgetting = Number(
        0.0,
        "Rate at which old data loses weight; 0 takes 0.5, or 0.01 if published",
        at_least=0,
        unit="1/s",
        when=_boxed,
    )
    rate = Number(0.1, "Rate at which theta follows the solution", at_least=0, unit="1/s", when=_recommended)
    saturation = Number(10.0, "Level at which the correction saturates; 0 turns it off", at_least=0, when=_published)
    period = Period(
        0.5, "Time between moves of theta, and between updates of the frequencies and the excitation", when=_boxed
    )
    ridge = Number(
        1e-4,
        "Pull towards the applied estimate, as a share of R's mean eigenvalue",
        at_least=0,
        when=_recommended,
        advanced=True,
    )
    prior = Number(
        None, "Weight of the first estimate, R(0); 0.001, or 1 if published", at_least=0, when=_boxed, advanced=True
    )
    scale = Number(
        1.0,
        "Unit of frequency for the ridge and the prior; change it for modes far from 1 rad/s",
        above=0,
        unit="rad/s",
        when=_boxed,
        advanced=True,
    )
    eta = Input("State of an extended InternalModel", when=_boxed)
    residual = Input("The residual of a modal Stabilizer, or any signal that holds the sinusoids", when=_banded)
    theta = Output("The applied estimate; with a band, each oscillator's frequency, or 0 while it is stopped")
    frequencies = Output("The estimated frequencies in rad/s, highest first")
    excitation = Output(
        "The smallest eigenvalue of R, which is near 0 if a mode is absent; "
        "with a band, the weakest sinusoid's share of the power"
    )
    correction = Output("The published scheme's term for the InternalModel; else 0")
    applied = State()
    found = State()

    @property
    def banded(s) -> bool:
        return _banded(s)
