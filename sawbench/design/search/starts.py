"""Many descents at once, on any number of workers with the same result."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from sawbench.errors import InputError
from sawbench.workers import Mapper, in_turn

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

TIME_LIMIT = 280.0
"""Seconds. A designer bounds its work by counts, so a design that ends sooner is the same on every machine."""
_SEARCHING = 0.85
"""The share of the time limit after which no new step starts. The rest is for the step in hand, and the verdict."""


def generator(*key: int) -> np.random.Generator:
    """Return the random numbers of one start. They depend on its key alone, and not on who draws them or when."""
    return np.random.default_rng(key)


@dataclass(frozen=True)
class Search:
    """Where the descents run, who hears of them, and until when."""

    run: Mapper = field(default=in_turn)
    progress: Callable[[str], None] = field(default=lambda _: None)
    deadline: float = math.inf
    """As `time.time()` gives it."""

    @classmethod
    def within(cls, seconds: float, run: Mapper, progress: Callable[[str], None] | None) -> "Search":
        if not seconds > 0:
            raise InputError(f"= {seconds:g} s must be more than 0", "time_limit")
        return cls(run, progress or (lambda _: None), time.time() + _SEARCHING * seconds)

    def part(self, share: float) -> "Search":
        """Return this search with only that share of the time that is left."""
        now = time.time()
        return replace(self, deadline=min(now + share * (self.deadline - now), self.deadline))

    def silent(self) -> "Search":
        return replace(self, progress=lambda _: None)

    @property
    def late(self) -> bool:
        return time.time() > self.deadline

    def each(
        self, label: str, task: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        """Return task(shared, item) for the items in order; past the deadline, for the first few and at least one.

        `task` is a function of a module, since it travels to the workers by name.
        """
        results: list[Result] = []
        self.progress(label)
        for result in self.run(task, shared, items):
            results.append(result)
            if self.late:
                break
        return results
