"""Polygons on the grid. x runs along the track and y across it, with the live bus bars at the top."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sawbench.arrays import IntArray

Role = Literal["live", "ground", "floating"]


@dataclass(frozen=True, eq=False)
class Metal:
    role: Role
    polygons: IntArray
    """Shaped (polygon, corner, 2)."""
    electrodes: bool = False
    """Whether these are the rectangular electrodes of one element, from left to right."""


@dataclass(frozen=True, eq=False)
class Pad:
    pin: str
    polygon: IntArray


def boxes(x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike) -> IntArray:
    """Return rectangles between opposite corners, shaped (polygon, 4, 2), anticlockwise from the lower left."""
    left, right, bottom, top = np.minimum(x0, x1), np.maximum(x0, x1), np.minimum(y0, y1), np.maximum(y0, y1)
    corners = np.broadcast_arrays(left, bottom, right, bottom, right, top, left, top)
    return np.stack(corners, axis=-1).reshape(-1, 4, 2)


def snap(length: ArrayLike, grid: float) -> IntArray:
    """Return the nearest steps. Halves all go up, so that floating-point noise cannot make equal cells differ."""
    return np.asarray(np.floor(np.asarray(length) / grid + (0.5 + 1e-6)), dtype=np.int64)


def steps(length: float, grid: float) -> int:
    return int(snap(length, grid))
