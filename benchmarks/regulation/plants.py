"""Seeded random regulation problems, and the loops that they are tried in."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, solve_continuous_are, solve_sylvester

import loopwright as lw

BAND = (0.5, 3.0)
STEP, STOP = 0.05, 600.0


@dataclass(frozen=True)
class Problem:
    """x' = A x + B u + P w and e = Ce x + Qe w, where w holds a sine and a cosine of each frequency, and a 1."""

    A: np.ndarray
    B: np.ndarray
    Ce: np.ndarray
    P: np.ndarray
    Qe: np.ndarray
    frequencies: np.ndarray
    band: tuple[float, float] = BAND
    # The factor by which all of it is faster than as drawn.
    speed: float = 1.0

    @property
    def S(self) -> np.ndarray:
        return block_diag(*([[0, g], [-g, 0]] for g in self.frequencies), 0)

    @property
    def initial(self) -> np.ndarray:
        return np.r_[np.tile([0.0, 1.0], self.frequencies.size), 1.0]

    def faster(self, c: float) -> "Problem":
        band = (c * self.band[0], c * self.band[1])
        changes = {"A": c * self.A, "B": c * self.B, "P": c * self.P, "frequencies": c * self.frequencies}
        return replace(self, **changes, band=band, speed=c * self.speed)

    def in_units(self, states: np.ndarray, inputs: np.ndarray, errors: np.ndarray) -> "Problem":
        """With each quantity multiplied by its factor."""
        T, E = states[:, None], errors[:, None]
        changes = {"A": T * self.A / states, "B": T * self.B / inputs, "P": T * self.P}
        return replace(self, **changes, Ce=E * self.Ce / states, Qe=E * self.Qe)

    def plain_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """The steady RMS of each state and each error under an LQR gain for unit weights, with no internal model."""
        A, B = self.A / self.speed, self.B / self.speed
        K = B.T @ solve_continuous_are(A, B, np.eye(len(A)), np.eye(B.shape[1]))
        Pi = solve_sylvester(self.A - self.B @ K, -self.S, -self.P)
        variances = np.r_[np.full(2 * self.frequencies.size, 0.5), 1.0]
        return np.sqrt(Pi**2 @ variances), np.sqrt((self.Ce @ Pi + self.Qe) ** 2 @ variances)


def draw(seed: int, band: tuple[float, float] = BAND, apart: float = 0.1, count: int = 0) -> Problem:
    """2 to 6 states, 1 or 2 inputs, and 1 to 3 sinusoids. Half of the plants are unstable."""
    random = np.random.default_rng(seed)
    n, inputs = random.integers(2, 7), random.integers(1, 3)
    errors, count = random.integers(1, inputs + 1), count or random.integers(1, 4)
    A = random.normal(size=(n, n)) * 1.5 / np.sqrt(n)
    A += (random.uniform(-0.5, 0.5) - np.linalg.eigvals(A).real.max()) * np.eye(n)
    while True:
        frequencies = np.sort(np.exp(random.uniform(*np.log(band), count)))[::-1]
        if np.all(-np.diff(np.log(frequencies)) > apart):
            break
    sizes = np.r_[np.repeat(random.uniform(0.3, 1.0, count), 2), 0.0]
    P, Qe = (random.normal(size=(rows, sizes.size)) * sizes for rows in (n, errors))
    return Problem(A, random.normal(size=(n, inputs)), random.normal(size=(errors, n)), P, Qe, frequencies, band)


def drifting(model: lw.Model, problem: Problem, rate: float) -> None:
    """Put in the place of the exosystem one whose frequencies grow by this share in each second."""
    model.remove("w")
    signals = ", ".join(
        f"{wave}({g} * (t + {rate / 2} * t**2))" for g in problem.frequencies for wave in ("sin", "cos")
    )
    model.add("w", "Function", inputs=0, code=f"y = [{signals}, 1]")
    model.connect("w", "plant.w")


def loop(
    truth: Problem,
    nominal: Problem,
    *,
    noise: float = 0.0,
    from_error: bool = False,
    step: float | None = STEP,
    **settings,
) -> lw.Model:
    """With `frequencies` among the settings, the regulator is the one that knows them."""
    model = lw.Model()
    model.settings.update({"stop": STOP / truth.speed} | ({"step": step / truth.speed} if step else {}))
    model.add("w", "Exosystem", S=truth.S, initial=truth.initial)
    model.add("plant", "Plant", A=truth.A, B=truth.B, Ce=truth.Ce, P=truth.P, Qe=truth.Qe)
    model.connect("w", "plant.w")
    y, e = "plant.y", "plant.e"
    if noise:
        for name, sizes in zip("ye", truth.plain_sizes(), strict=True):
            model.add(f"noise_{name}", "Noise", std=noise * sizes)
            model.add(name, "Sum")
            model.connect(f"plant.{name}", f"{name}.1")
            model.connect(f"noise_{name}", f"{name}.2")
        y, e = "y", "e"
    plant = {"A": nominal.A, "B": nominal.B, "Ce": nominal.Ce} | ({"C": nominal.Ce} if from_error else {})
    if "frequencies" in settings:
        model.add("model", "InternalModel", frequencies=settings["frequencies"], form=settings.get("form", "auto"))
        model.add("regulator", "Stabilizer", **plant, **settings)
        model.connect(e, "model.e")
        model.connect("model", "regulator.eta")
    else:
        defaults = {"band": list(nominal.band), "sinusoids": truth.frequencies.size}
        model.add("regulator", "AdaptiveRegulator", **plant, **(defaults | settings))
    if "frequencies" not in settings or settings.get("form") == "modal":
        model.connect(e, "regulator.e")
    model.connect(e if from_error else y, "regulator.y")
    model.connect("regulator.u", "plant.u")
    return model
