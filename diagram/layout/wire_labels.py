"""Finding room beside a wire for its name or its value."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from .geometry import Rect, Route, distance, pieces, span

# Between a wire and what is written beside it.
GAP = 2.5
# Along a wire, places this far apart are tried, and no more than so many on one piece.
STRIDE, MAX_TRIES = 12, 12
# In square pixels of overlap: what one pixel costs further along the wire, and further away from it.
ALONG, AWAY = 0.02, 3.0
# Covering another label is so much worse than covering a wire or the edge of a block.
LABEL_WEIGHT = 8


class Margins:
    """What is drawn already. Each label that is placed keeps later ones away."""

    def __init__(self, solids: Iterable[Rect], routes: Iterable[Route]) -> None:
        lines = (piece.grown(1.5) for route in routes for piece in pieces(route))
        self._taken = np.array([*solids, *lines], dtype=float).reshape(-1, 4)
        self._weights = np.ones(len(self._taken))

    def place(self, routes: Sequence[Route], width: float, height: float) -> Rect:
        """The place beside the branches of one signal that covers least, and is early on its way."""
        rects, costs = zip(*_places(routes, width, height), strict=True)
        tried, (left, top, right, bottom), taken = np.array(rects), Rect.union(rects), self._taken
        is_near = (taken[:, 0] < right) & (taken[:, 2] > left) & (taken[:, 1] < bottom) & (taken[:, 3] > top)
        near = taken[is_near]
        shared = np.minimum(tried[:, None, 2:], near[:, 2:]) - np.maximum(tried[:, None, :2], near[:, :2])
        best: Rect = rects[np.argmin(shared.clip(0).prod(axis=2) @ self._weights[is_near] + costs)]
        self._taken, self._weights = np.vstack([taken, best.grown(1)]), np.append(self._weights, LABEL_WEIGHT)
        return best


def _places(routes: Sequence[Route], width: float, height: float) -> Iterator[tuple[Rect, float]]:
    for route in routes:
        gone = 0.0
        for start, end in pairwise(route):
            piece, length = span(start, end), distance(start, end)
            is_level = piece.height == 0
            # Clear of the width that is written at a wire's start, and of its arrowhead.
            half = min((width if is_level else height) / 2 + 8, length / 2)
            ways = [way for step in range(MAX_TRIES) if (way := half + step * STRIDE) < length - half]
            for way in [length / 2] * (length < 3 * width) + ways:
                x, y = (a + (b - a) * way / (length or 1) for a, b in zip(start, end, strict=True))
                cost = ALONG * (gone + (0 if way == length / 2 else way))
                for side in (-1, 1):
                    if not is_level:
                        yield Rect.centred(x - side * (width / 2 + 2 * GAP), y, width, height), cost + 4 + side
                        continue
                    # A wire that is shorter than its label has it clear of the blocks at its ends.
                    for lift in (0, 8, 14, 20, 30) if length < width + 8 else (0,):
                        rect = Rect.centred(x, y + side * (height / 2 + GAP + lift), width, height)
                        yield rect, cost + 1 + side + AWAY * lift
            gone += length
