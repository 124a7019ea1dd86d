"""Minimum line and space, checked on the mask as drawn."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sawbench.arrays import IntArray
from sawbench.layout.electrodes import Drawn
from sawbench.layout.options import MaskOptions, micrometres

Feature = Literal["line", "space", "finger-end gap"]


@dataclass(frozen=True)
class Violation:
    """A feature below its limit, on a run of neighbouring electrodes. A space belongs to the electrode on its left."""

    feature: Feature
    size: float
    """The smallest in the run, m."""
    limit: float
    element: int | None = None
    """Counted from 0, as are electrodes. None stands for the bus bars, leads and pads."""
    electrodes: range = range(0)

    def __str__(self) -> str:
        place = "bus bars, leads and pads"
        if self.element is not None:
            first, last = self.electrodes[0], self.electrodes[-1]
            which = f"electrode {first}" if first == last else f"electrodes {first} to {last}"
            place = f"element[{self.element}], {which}"
        return f"{place}: {self.feature} of {micrometres(self.size)} is below the minimum of {micrometres(self.limit)}"


@dataclass(frozen=True, eq=False)
class Sizes:
    """The sizes of one feature in grid steps, electrode by electrode."""

    feature: Feature
    element: int | None
    values: IntArray


def measure(drawn: list[Drawn]) -> Iterator[Sizes]:
    for at, each in enumerate(drawn):
        yield Sizes("line", each.index, each.right - each.left)
        following = np.concatenate([each.left[1:], *(after.left[:1] for after in drawn[at + 1 : at + 2])])
        yield Sizes("space", each.index, following - each.right[: len(following)])
        if each.end_gaps is not None:
            yield Sizes("finger-end gap", each.index, each.end_gaps)


def violations(measured: list[Sizes], options: MaskOptions) -> Iterator[Violation]:
    min_space = options.min_line if options.min_space is None else options.min_space
    for sizes in measured:
        if not (limit := options.min_line if sizes.feature == "line" else min_space):
            continue
        below = sizes.values < limit / options.grid - 1e-6
        for first, stop in np.flatnonzero(np.diff(below, prepend=False, append=False)).reshape(-1, 2).tolist():
            electrodes = range(0) if sizes.element is None else range(first, stop)
            size = int(sizes.values[first:stop].min()) * options.grid
            yield Violation(sizes.feature, size, limit, sizes.element, electrodes)
