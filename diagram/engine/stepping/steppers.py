"""The solvers, by name."""

from .auto import Auto
from .solvers import RK3, RK4, Dopri5, Euler, Heun, Sdirk
from .stepper import Stepper

AUTO = "auto"
STEPPERS: dict[str, type[Stepper]] = {
    AUTO: Auto,
    "euler": Euler,
    "heun": Heun,
    "rk3": RK3,
    "rk4": RK4,
    "dopri5": Dopri5,
    "sdirk": Sdirk,
}
SOLVERS = {name: stepper.order for name, stepper in STEPPERS.items()}
