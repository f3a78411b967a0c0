"""What depends on what, in a matrix whose entry [i, j] leads from j to i."""

from __future__ import annotations

import graphlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def spread(links: Mask, seeds: Any) -> Mask:
    """All that `seeds` reach, with themselves."""
    found, front = np.array(seeds), seeds
    while front.any():
        front = links[:, front].any(axis=1) & ~found
        found |= front
    return found


def in_turn(matrix: NDArray[Any]) -> list[Indices]:
    """The groups that depend on each other in a circle, or else single indices, each after all that it depends on."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    if len(matrix) < 2:
        return [np.arange(1)] * len(matrix)
    count, labels = connected_components(csr_array(matrix != 0), connection="strong")
    users, used = (labels[ends].astype(np.intp) for ends in matrix.nonzero())
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter(dict.fromkeys(range(count), ()))
    for pair in np.unique((users * count + used)[users != used]).tolist():
        sorter.add(*divmod(pair, count))
    return [np.flatnonzero(labels == label) for label in sorter.static_order()]


def in_circles(links: Mask) -> Mask:
    """All that depend on themselves."""
    found = links.diagonal().copy()
    for group in in_turn(links):
        found[group] |= group.size > 1
    return found
