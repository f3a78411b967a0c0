"""Random numbers for kernels: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).

A stream is three floats: two 32-bit words of key, and the count of draws. Every product is masked, so
Python's unbounded integers and native 64-bit ones agree.
"""

import hashlib
from math import pi

import numpy as np

from ..contract import Array
from .scalar import cos, log, sqrt

WORD = 0xFFFFFFFF


def new_stream(seed: int, name: str) -> Array:
    digest = hashlib.sha256(f"{seed}:{name}".encode()).digest()
    return np.array([int.from_bytes(digest[:4]), int.from_bytes(digest[4:8]), 0], dtype=np.float64)


def philox(a: int, b: int, c: int, d: int, key0: int, key1: int) -> tuple[int, int, int, int]:
    for _ in range(10):
        first = 0xD2511F53 * a
        second = 0xCD9E8D57 * c
        a, c = ((second >> 32) & WORD) ^ b ^ key0, ((first >> 32) & WORD) ^ d ^ key1
        b, d = second & WORD, first & WORD
        key0 = (key0 + 0x9E3779B9) & WORD
        key1 = (key1 + 0xBB67AE85) & WORD
    return a, b, c, d


def _unit(high: int, low: int) -> float:
    return (((high << 20) | (low >> 12)) + 0.5) * 2.0**-52


def uniform_pair(stream: Array) -> tuple[float, float]:
    """Two independent draws, uniform strictly between 0 and 1."""
    count = int(stream[2])
    stream[2] += 1.0
    a, b, c, d = philox(count & WORD, count >> 32, 0, 0, int(stream[0]), int(stream[1]))
    return _unit(a, b), _unit(c, d)


def uniform(stream: Array) -> float:
    """A draw that is uniform strictly between 0 and 1."""
    return uniform_pair(stream)[0]


def normal(stream: Array) -> float:
    """A standard Gaussian draw, by Box and Muller."""
    radius, turn = uniform_pair(stream)
    return sqrt(-2.0 * log(radius)) * cos(2.0 * pi * turn)
