"""Vehicles that reach a waypoint by the end of each period."""

from math import pi

import numpy as np

from ..kit.contract import (
    BlockError,
    Choice,
    Derivative,
    Icon,
    Input,
    Number,
    Output,
    Period,
    Scalar,
    State,
    Vector,
    kernel,
)
from ..kit.numerics.dense import copy
from ..kit.numerics.scalar import atan2, clip, cos, hypot, modulo, sin, sqrt
from ..kit.numerics.timing import reached
from .seeker import SeekingBlock


class PointMass(SeekingBlock):
    """position' = velocity, where velocity = (waypoint - position) / period at the start of each period."""

    initial = Vector(0.0, "The first position; one number serves every coordinate")
    period = Period(1.0, "The time for one leg; give the seeker the same")
    waypoint = Input("Where to be at the end of the period")
    position = Output()
    x = State()
    dx = Derivative(x)
    velocity = State()

    def icon(s) -> Icon:
        return Icon(text="Point mass")

    def size(s) -> None:
        s.position = np.zeros(max(s.initial.size, s.waypoint.size))

    def setup(s) -> None:
        if s.initial.size != 1:
            s.expect("waypoint", s.initial.size, f"initial has {s.initial.size} elements")
        s.x, s.velocity = np.full(s.position.size, s.initial), np.zeros(s.position.size)

    @kernel
    def output(s, t: float) -> None:
        copy(s.position, s.x)

    @kernel
    def update(s, t: float) -> None:
        for i in range(s.x.size):
            s.velocity[i] = (s.waypoint[i] - s.x[i]) / s.period

    @kernel
    def derivative(s, t: float) -> None:
        copy(s.dx, s.velocity)


class Dubins(SeekingBlock):
    """x1' = V cos ψ, x2' = V sin ψ, ψ' = W, steered to the waypoint in one period.

    It turns in the first half of the period and drives straight in the second. The path is worked out in
    closed form, so it is exact at any step.
    """

    initial = Vector([0.0, 0.0], "The first position")
    initial_heading = Number(0.0, "The first heading ψ, from the first axis", unit="rad")
    period = Period(1.0, "The time for one leg; give the seeker the same")
    steering = Choice(
        "forward", "Turn on a circle a quarter of the leg in radius, or on the spot", ["forward", "pivot"]
    )
    waypoint = Input("Where to be at the end of the period")
    position = Output()
    heading = Output("ψ, not wrapped")
    speed = Output("V")
    turn_rate = Output("W")

    # The leg: its start (x1, x2, ψ) and time, then an arc of signed angle `turn`, then a straight line.
    origin = State()
    departure = Scalar(0.0)
    radius = Scalar(0.0)
    turn = Scalar(0.0)
    straight = Scalar(0.0)

    def icon(s) -> Icon:
        return Icon(text="Dubins")

    def size(s) -> None:
        s.position = np.zeros(2)

    def setup(s) -> None:
        if s.initial.size != 2:
            raise BlockError(f"initial has {s.initial.size} elements; give a position in the plane, [x1, x2].")
        s.expect("waypoint", 2, "the vehicle moves in a plane")
        s.origin = np.append(s.initial, s.initial_heading)

    @kernel
    def sample(s, t: float) -> None:
        east, north = s.waypoint[0] - s.origin[0], s.waypoint[1] - s.origin[1]
        distance = hypot(east, north)
        bearing = modulo(atan2(north, east) - s.origin[2] + pi, 2.0 * pi) - pi if distance > 0.0 else 0.0
        s.departure, s.radius, s.turn, s.straight = t, 0.0, bearing, distance
        if s.steering == "forward":
            # The waypoint from the centre of the turn, in units of the distance.
            ahead, aside = cos(bearing), abs(sin(bearing)) - 0.25
            tangent = sqrt(ahead * ahead + aside * aside - 0.0625)
            angle = atan2(aside, ahead) + atan2(0.25, tangent)
            angle = angle + 2.0 * pi if angle < -1e-9 else max(angle, 0.0)
            s.radius, s.straight = 0.25 * distance, tangent * distance
            s.turn = angle if bearing >= 0.0 else -angle

    def pose(s, share: float) -> tuple[float, float, float]:
        """Position and heading after `share` of the leg."""
        angle = s.turn * min(2.0 * share, 1.0)
        chord = 2.0 * s.radius * sin(abs(angle) / 2.0)
        line = s.straight * max(2.0 * share - 1.0, 0.0)
        midway, heading = s.origin[2] + angle / 2.0, s.origin[2] + angle
        x1 = s.origin[0] + chord * cos(midway) + line * cos(heading)
        x2 = s.origin[1] + chord * sin(midway) + line * sin(heading)
        return x1, x2, heading

    @kernel
    def output(s, t: float) -> None:
        share = clip((t - s.departure) / s.period, 0.0, 1.0)
        s.position[0], s.position[1], s.heading[0] = s.pose(share)
        turning = not reached(t, s.departure + s.period / 2.0)
        s.speed[0] = 2.0 * (s.radius * abs(s.turn) if turning else s.straight) / s.period
        s.turn_rate[0] = 2.0 * s.turn / s.period if turning else 0.0

    @kernel
    def jump(s, t: float) -> None:
        s.origin[0], s.origin[1], s.origin[2] = s.pose(1.0)
        s.radius, s.turn, s.straight = 0.0, 0.0, 0.0
