"""From the smallest circuit upward, until one meets the limits and stands the spread of manufacture."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from sawbench.design.resonant.descents import Finished, Rough, finish, rough
from sawbench.design.resonant.job import Job
from sawbench.design.resonant.prospects import spare_room
from sawbench.design.resonant.topologies import (
    Draw,
    Half,
    Level,
    allows_parts,
    describe,
    joined,
    levels,
    needs_parts,
    split,
)
from sawbench.design.search.starts import Search, generator

_STARTS = {"ladder": (8, 4), "coupled-resonator": (16, 4)}
"""For each size: how many are drawn (twice as many with matching), and how many of them go on after the first steps."""
_FIRST_STEPS, _MORE_STEPS = 8, 30
_FINISHED = 2
_PROMISING, _FAR = 1.0, 3.0
"""The worst miss of a rough design: below which it is finished, and above which the next size is skipped."""
_COST_OF_A_TRACK = 0.08
"""The share of the spread that one more must gain. Under `min_yield`, a quarter of it will do."""
_WORTH_A_TRACK = 0.7
"""Once a design passes, a larger one is finished only if it starts with this share of the cost, or with none."""
_LITTLE_ROOM = 0.5
"""Below this share of the spread most parts would be bad, so larger sizes are tried as under `min_yield`."""
_SLIGHT = 0.05
"""In units of a pitch: a widening that changes no search."""
_GAIN = 0.93
"""Two sizes in a row that do not bring the cost down to this share end the search."""


@dataclass
class Exploration:
    job: Job
    search: Search
    finished: list[Finished] = field(default_factory=list)
    roughs: list[Rough] = field(default_factory=list)
    rounds: int = 0

    def best(self) -> Finished:
        """Return the smallest design that stands the most, or the nearest miss. It is verified."""
        allowed, sides = any(map(allows_parts, self.job.specs)), range(len(self.job.specs))
        weak = any(needs_parts(self.job, side) for side in sides)
        job, usual = self.job, weak and allowed
        room = min(spare_room(spec, each.separation) for spec, each in zip(job.specs, job.figures, strict=True))
        # The starts aim at as much of the spread as seems to fit. If that fails, they give it up, and then try parts.
        shift = max(job.edge_shift, 1e-9)
        attempts = [(min(room / shift, 1.0), usual), (0.0, usual), (0.0, allowed and not usual)]
        if attempts[0][0] * shift < _SLIGHT * job.figures[0].pitch_unit:
            del attempts[1]
        for aim, parts in dict.fromkeys(attempts[: len(attempts) - (not allowed)]):
            self.job = replace(job, aim=aim)
            self._climb(parts)
            if passed := [each for each in self.finished if each.passed]:
                return max(
                    passed, key=lambda each: each.share - self._price * len(each.design.tracks) - each.worst / 100
                )
        near: list[Finished | Rough] = [*self.finished, *self.roughs]
        near.sort(key=lambda each: each.worst + isinstance(each, Rough))
        starts = [(each.design, True) for each in near[:_FINISHED]]
        self.finished += self.search.each("Finishing the nearest designs", finish, self.job, starts)
        return min(self.finished, key=lambda each: (each.verified is None, each.shortfall, each.worst))

    @property
    def _price(self) -> float:
        return _COST_OF_A_TRACK / (4 if self.job.demanded else 1)

    def _climb(self, parts: bool) -> None:
        ladders = [levels(self.job, side) for side in range(len(self.job.specs))]
        places, kept = [0] * len(ladders), dict[int, Half]()
        least, stalled, passes, eager = math.inf, 0, 0, True
        while not (self.roughs and self.search.late):
            now = [ladder[place] for ladder, place in zip(ladders, places, strict=True)]
            found, halves = self._round(now, parts, kept)
            best, cost = found[0], sum(found[0].excess)
            self.roughs.append(best)
            if passes and cost > (1.0 if eager else _WORTH_A_TRACK) * least + 1:
                return
            if hopeful := [(each.design, False) for each in found if each.worst < _PROMISING][:_FINISHED]:
                self.finished += self.search.each("Refining the best of them", finish, self.job, hopeful)
            shares = [each.share for each in self.finished if each.passed]
            stalled, least = (stalled + 1 if cost > _GAIN * least and best.worst > 0 else 0), min(least, cost)
            passes, stood = passes + bool(shares), max(shares, default=0.0)
            eager = bool(self.job.demanded) or stood < _LITTLE_ROOM
            if stood > 1 - 2 * self._price or passes > (3 if eager else 1) or stalled > 1:
                return
            # In a duplexer, a filter that does much better than the other keeps its size and its values.
            grown = [n for n, each in enumerate(best.excess) if each >= cost / 3 and places[n] < len(ladders[n]) - 1]
            if not grown:
                return
            kept = {side: half for side, half in enumerate(halves) if side not in grown}
            for side in grown:
                skip = best.worst > _FAR and self.job.specs[side].structure == "ladder"
                places[side] = min(places[side] + 1 + skip, len(ladders[side]) - 1)

    def _round(self, now: list[Level], parts: bool, kept: dict[int, Half]) -> tuple[list[Rough], list[Half]]:
        """Return the rough designs of one size, the best first, and the halves of that one."""
        self.rounds += 1
        drawn, going_on = max(_STARTS[spec.structure or ""] for spec in self.job.specs)
        drawn *= 2 if parts else 1
        starts = [list(self._start(now, parts, kept if n % 2 else {}, n)) for n in range(drawn)]
        label = f"Trying {'; '.join(describe(level[0]) for level in now)}{', with matching' * parts}"
        first = self.search.each(label, rough, self.job, [(joined(each), _FIRST_STEPS, False) for each in starts])
        order = sorted(range(len(first)), key=lambda n: sum(first[n].excess))[:going_on]
        quiet = self.search.silent()
        second = quiet.each(label, rough, self.job, [(first[n].design, _MORE_STEPS, True) for n in order])
        ranked = sorted(zip(second, order, strict=False), key=lambda each: sum(each[0].excess))
        return [each for each, _ in ranked], split(ranked[0][0].design, starts[ranked[0][1]])

    def _start(self, now: list[Level], parts: bool, kept: dict[int, Half], number: int) -> Iterator[Half]:
        for side, level in enumerate(now):
            draw = Draw(self.job, side, parts, generator(self.rounds, number, side))
            yield kept.get(side) or draw.half(level[number // len(now) % len(level)])
