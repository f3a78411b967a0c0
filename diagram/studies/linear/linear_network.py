"""Numbering the states and signals of some elements, and joining the elements' slopes into one matrix."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ....blocks.kit.contract import Array
from ...engine.planning.flatten import Signal
from .linear_elements import Element, check_size

Indices = NDArray[np.intp]


class Network:
    """The unknowns z are every element's states and then its outputs, element after element.

    The elements together map z to w, which has a rate or next value in the place of each state, and in the place
    of each output what its block computes.
    """

    def __init__(self, elements: Sequence[Element]) -> None:
        self.elements = elements
        self.rows: dict[Element, Indices] = {}
        self.signals: dict[Signal, Indices] = {}
        self.size = 0
        for element in elements:
            first = self.size
            self.size += element.x.size
            for port, shape in enumerate(element.part.shapes):
                self.signals[Signal(element.part, port)] = np.arange(self.size, self.size + math.prod(shape))
                self.size += math.prod(shape)
            self.rows[element] = np.arange(first, self.size)
        check_size(self.size)
        self.owners = [element for element in elements for _ in self.rows[element]]
        self.is_state = np.array([i < e.x.size for e in elements for i in range(self.rows[e].size)], dtype=bool)
        self.ticks = np.array([element.ticks for element in self.owners], dtype=np.int64)

    def point(self) -> Array:
        return np.concatenate([[], *(part for element in self.elements for part in (element.x, element.y))])

    def columns(self, element: Element) -> Indices:
        """Where an element's states and inputs are in z. All its sources must be in the network."""
        return np.concatenate([self.rows[element][: element.x.size], *(self.signals[s] for s in element.sources)])

    def move_to(self, point: Array) -> None:
        for element in self.elements:
            element.x, element.y = np.split(point[self.rows[element]], [element.x.size])
            element.u = point[self.columns(element)][element.x.size :]
