"""Polygons on the grid. x runs along the tracks and y across them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sawbench.arrays import IntArray
from sawbench.geometry.nodes import GROUND, NodePair, live_node

Role = Literal["live", "ground", "floating"]
Span = tuple[int, int]
Box = tuple[int, int, int, int]
"""x and y of two opposite corners."""

BOTTOM, TOP = 0, 1
"""The sides of a track, as indices."""


class Net(NamedTuple):
    """What the wiring tries to make one piece of metal."""

    node: str
    pin: str
    """The node, except that the separate ground of the port on "in" is "in_ground"."""

    @classmethod
    def own_ground(cls, port: NodePair) -> "Net":
        return cls(GROUND, f"{live_node(port)}_ground")


@dataclass(frozen=True, eq=False)
class Metal:
    role: Role
    polygons: IntArray
    """Shaped (polygon, corner, 2)."""
    electrodes: bool = False
    """Whether these are the electrodes of one element, from left to right. All other metal is rectangles."""
    node: str | None = None
    """None where it floats."""


def metal_on(node: str | None, polygons: IntArray, electrodes: bool = False) -> Metal:
    return Metal("floating" if node is None else "ground" if node == GROUND else "live", polygons, electrodes, node)


@dataclass(frozen=True, eq=False)
class Pad:
    pin: str
    """As in `Net`."""
    polygon: IntArray
    node: str


@dataclass(frozen=True, eq=False)
class Footprint:
    """Where an element lies. Each pair is for its lower bus bar and then its upper one."""

    track: int
    element: int
    outline: IntArray
    """Around its electrodes from one edge of the aperture to the other, anticlockwise from the lower left."""
    nodes: tuple[str | None, str | None]
    """None where it floats. A transducer has its - below and its + above, unless it is `mirrored`."""
    mirrored: bool


def boxes(x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike) -> IntArray:
    """Return rectangles between opposite corners, shaped (polygon, 4, 2), anticlockwise from the lower left."""
    left, right, bottom, top = np.minimum(x0, x1), np.maximum(x0, x1), np.minimum(y0, y1), np.maximum(y0, y1)
    corners = np.broadcast_arrays(left, bottom, right, bottom, right, top, left, top)
    return np.stack(corners, axis=-1).reshape(-1, 4, 2)


def rectangles(corners: Iterable[Box]) -> IntArray:
    return boxes(*np.array(list(corners), dtype=np.int64).reshape(-1, 4).T)


def apart(first: Span, second: Span) -> int:
    """Return the distance between two spans, which is negative if they overlap."""
    return max(first[0], second[0]) - min(first[1], second[1])


def hull(spans: Iterable[Span]) -> Span:
    lows, highs = zip(*spans, strict=True)
    return min(lows), max(highs)


def centred(span: Span, width: int) -> Span:
    """Return a span of that width with the same middle."""
    low = (span[0] + span[1] - width) // 2
    return low, low + width


def snap(length: ArrayLike, grid: float) -> IntArray:
    """Return the nearest steps. Halves all go up, so that floating-point noise cannot make equal cells differ."""
    return np.asarray(np.floor(np.asarray(length) / grid + (0.5 + 1e-6)), dtype=np.int64)


def steps(length: float, grid: float) -> int:
    return int(snap(length, grid))
