"""The drawings that a mask can name for its icon, as polylines in the unit square, y upwards."""

import math

from ...blocks.kit.contract.icon import Point
from ...blocks.kit.icon_pieces import graph, stairs


def _arc(x: float, y: float, radius: float, start: float = 0, end: float = 360) -> list[Point]:
    angles = (math.radians(start + (end - start) * k / 32) for k in range(33))
    return [(x + radius * math.cos(angle), y + radius * math.sin(angle)) for angle in angles]


def _zigzag(start: float, end: float, height: float) -> list[Point]:
    teeth = [(start + (end - start) * (k + 0.5) / 4, 0.5 + height * (-1) ** k) for k in range(4)]
    return [(0, 0.5), (start, 0.5), *teeth, (end, 0.5)]


def _gear() -> list[Point]:
    corners = ((math.tau * (k + 0.5) / 32, 0.5 if k % 4 in (0, 3) else 0.36) for k in range(33))
    return [(0.5 + radius * math.cos(angle), 0.5 + radius * math.sin(angle)) for angle, radius in corners]


DRAWINGS: dict[str, list[list[Point]]] = {
    "motor": [_arc(0.5, 0.5, 0.48), [(0.3, 0.3), (0.3, 0.7), (0.5, 0.42), (0.7, 0.7), (0.7, 0.3)]],
    "gear": [_gear(), _arc(0.5, 0.5, 0.14)],
    "spring": [
        [(0, 0.1), (0, 0.9)],
        [*_zigzag(0.08, 0.56, 0.16), (0.64, 0.5)],
        [(0.64, 0.25), (0.64, 0.75), (1, 0.75), (1, 0.25), (0.64, 0.25)],
    ],
    "pendulum": [[(0.05, 0.95), (0.65, 0.95)], [(0.35, 0.95), (0.63, 0.33)], _arc(0.7, 0.18, 0.16)],
    "tank": [
        [(0.1, 0.95), (0.1, 0.05), (0.9, 0.05), (0.9, 0.95)],
        [(0.1 + 0.8 * x, y) for x, y in graph(lambda x: 0.6 + 0.05 * math.sin(2 * math.tau * x))],
    ],
    "valve": [
        [(0, 0.1), (0, 0.6), (1, 0.1), (1, 0.6), (0, 0.1)],
        [(0.5, 0.35), (0.5, 0.85)],
        [(0.3, 0.85), (0.7, 0.85)],
    ],
    "pump": [_arc(0.5, 0.5, 0.48), [(0.5, 0.98), (0.98, 0.5), (0.5, 0.02)]],
    "thermometer": [
        [*_arc(0.5, 0.2, 0.2, 120, 420), *_arc(0.5, 0.9, 0.1, 0, 180), (0.4, 0.37)],
        *([(0.72, y), (0.85, y)] for y in (0.55, 0.7, 0.85)),
    ],
    "gauge": [[*_arc(0.5, 0.35, 0.5, -20, 200), _arc(0.5, 0.35, 0.5, -20)[0]], [(0.5, 0.32), (0.72, 0.62)]],
    "circuit": [
        [*_zigzag(0.08, 0.56, 0.14), (0.74, 0.5)],
        [(0.74, 0.22), (0.74, 0.78)],
        [(0.86, 0.22), (0.86, 0.78)],
        [(0.86, 0.5), (1, 0.5)],
    ],
    "response": [graph(lambda x: 0.05 + 0.65 * (1 - math.exp(-4 * x) * math.cos(13 * x)))],
    "samples": [stairs(0.1, 0.45, 0.9, 0.65)],
}
