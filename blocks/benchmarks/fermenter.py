"""An aerated, stirred fermenter, from textbook correlations."""

from math import pi

import numpy as np

from ..kit.contract import Derivative, Icon, Number, Output, State, kernel
from ..kit.numerics.scalar import power, sqrt
from .cost_maps import ConstrainedMap

VOLUME = 20.0  # m³
CROSS_SECTION = pi * 2.4**2 / 4  # m²
IMPELLERS, IMPELLER_DIAMETER, POWER_NUMBER = 2.0, 0.8, 5.0
DENSITY = 1000.0  # kg/m³
AIR = 41.6  # mol/m³
OXYGEN_IN_AIR = 0.21
SOLUBILITY = 1.1 * 1.5  # mol/m³ under pure oxygen, at the mean pressure of 1.5 atm
CRITICAL_OXYGEN = 0.1  # mol/m³
COMPRESSION_WORK = 3.5 * 101325 * (2 ** (2 / 7) - 1) / 0.7  # J/m³, for a ratio of 2 at an efficiency of 0.7
HEAT_OF_UPTAKE = 460000.0  # J/mol
DRIVE_EFFICIENCY, COOLING_COP = 0.9, 4.0

_TANK = [
    [(0.25, 0.9), (0.25, 0.12), (0.35, 0.0), (0.65, 0.0), (0.75, 0.12), (0.75, 0.9)],
    [(0.25, 0.7), (0.75, 0.7)],
    [(0.5, 1.0), (0.5, 0.25), (0.37, 0.35), (0.37, 0.15), (0.63, 0.35), (0.63, 0.15), (0.5, 0.25)],
]


class Fermenter(ConstrainedMap):
    """cost = power for stirring, air and cooling, in units of 10 kW, at x = (air flow in 0.1 m³/s, speed in rev/s).

    The constraints are dissolved oxygen of at least 0.1 mol/m³ in the steady state, 0.5 ≤ x1 ≤ 4 and
    1 ≤ x2 ≤ 3.5. With the default uptake the minimum is 72.16 kW, at (2.078024, 1.829779).
    """

    variable_count, constraint_count = 2, 5
    uptake = Number(0.015, "The culture's oxygen uptake rate", at_least=0, unit="mol/(m³ s)")
    oxygen = Output("Dissolved oxygen, in mol/m³")

    def icon(s) -> Icon:
        return Icon(curves=_TANK)

    def air_flow(s) -> float:
        return float(max(0.1 * s.x[0], 0.02))

    def stirring_power(s) -> float:
        """With aeration, by Michel and Miller's correlation."""
        speed = max(s.x[1], 0.5)
        ungassed = POWER_NUMBER * DENSITY * power(speed, 3.0) * power(IMPELLER_DIAMETER, 5.0)
        group = ungassed * ungassed * speed * power(IMPELLER_DIAMETER, 3.0) / power(s.air_flow(), 0.56)
        return IMPELLERS * 0.783 * power(group, 0.459)

    def transfer_rate(s) -> float:
        """kLa, by van 't Riet's correlation."""
        return 0.026 * power(s.stirring_power() / VOLUME, 0.4) * sqrt(s.air_flow() / CROSS_SECTION)

    def saturation(s) -> float:
        outlet = OXYGEN_IN_AIR - s.uptake * VOLUME / (AIR * s.air_flow())
        return SOLUBILITY * (OXYGEN_IN_AIR + outlet) / 2.0

    def report(s, oxygen: float) -> None:
        stirring = s.stirring_power()
        cooling = (HEAT_OF_UPTAKE * s.uptake * VOLUME + stirring) / COOLING_COP
        s.cost[0] = (stirring / DRIVE_EFFICIENCY + COMPRESSION_WORK * s.air_flow() + cooling) / 10000.0
        s.oxygen[0] = oxygen
        g = s.constraints
        g[0] = (CRITICAL_OXYGEN - oxygen) / CRITICAL_OXYGEN
        g[1], g[2], g[3], g[4] = 0.5 - s.x[0], s.x[0] - 4.0, 1.0 - s.x[1], s.x[1] - 3.5

    @kernel
    def output(s, t: float) -> None:
        s.report(s.saturation() - s.uptake / s.transfer_rate())


class DynamicFermenter(Fermenter):
    """The Fermenter with oxygen' = kLa (saturation - oxygen) - uptake.

    Near the optimum the time constant 1/kLa is 14 s, so give a seeker a period of about a minute.
    """

    initial = Number(0.227, "Dissolved oxygen at the start", at_least=0, unit="mol/m³")
    dissolved = State()
    rate = Derivative(dissolved)

    def setup(s) -> None:
        super().setup()
        s.dissolved = np.array([s.initial])

    @kernel
    def output(s, t: float) -> None:
        s.report(s.dissolved[0])

    @kernel
    def derivative(s, t: float) -> None:
        s.rate[0] = s.transfer_rate() * (s.saturation() - s.dissolved[0]) - s.uptake
