"""What a die can stand: how far one cause may go, all else nominal, before a limit is missed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sawbench.arrays import RealArray
from sawbench.geometry.die import TEMPERATURES
from sawbench.models.effects import Effect
from sawbench.models.temperature import delay_factor
from sawbench.threads import one_thread
from sawbench.tolerances.screening import Screening
from sawbench.tolerances.sliding import REACH
from sawbench.workers import Mapper, in_turn

Cause = Literal["feedthrough", "ground_inductance", "velocity", "k2", "temperature"]

PACKAGE = {"feedthrough": 1e-15, "ground_inductance": 10e-12}
"""The doubt in each, F and H: about what a careful package and board add, and no mask shows."""
_MOST = {"feedthrough": 1e-11, "ground_inductance": 1e-8, "k2": 0.5, "temperature": 125.0}
_PRECISION = 0.05
_STEPS = 12


@dataclass(frozen=True)
class Headroom:
    """In F, H, degrees Celsius or as a share. Feedthrough and inductance come on top of the die's own."""

    cause: Cause
    low: float
    high: float
    """Every limit is met from `low` to `high`."""
    bounded: tuple[bool, bool]
    """Whether a limit is missed just beyond each; if not, the search ended there."""
    doubt: tuple[float, float]
    """The range in which the cause is expected."""

    @property
    def flagged(self) -> bool:
        """Whether a limit is missed within the doubt."""
        return (self.bounded[0] and self.low > self.doubt[0]) or (self.bounded[1] and self.high < self.doubt[1])


@one_thread()
def headroom(screening: Screening, run: Mapper = in_turn) -> tuple[Headroom, ...]:
    """Return what the die stands of each cause, at the worst of its temperatures; nothing if it misses as it is."""
    trial, nominal = screening.trial, screening.nominal
    die, tolerances = trial.device, trial.tolerances
    start = screening.margins(nominal).min(axis=0)
    if not len(start) or start.min() < 0:
        return ()

    def either_way(cause: Cause, doubt: float, most: float, run: Mapper) -> Headroom:
        first = min(doubt or most / 16, most)
        below, above = run(_one_way, (screening, cause, start), [(side * first, side * most) for side in (-1, 1)])
        return Headroom(cause, below[0], above[0], (below[1], above[1]), (-doubt, doubt))

    def parasitic(cause: Literal["feedthrough", "ground_inductance"]) -> Headroom:
        def margins(extra: float) -> RealArray:
            parasitics = replace(die.parasitics, **{cause: getattr(die.parasitics, cause) + extra})
            return np.asarray(screening.heated(lambda heat: nominal.margins(heat, parasitics=parasitics)).min(axis=0))

        most, bounded = _edge(margins, start, PACKAGE[cause], _MOST[cause])
        return Headroom(cause, 0.0, most, (False, bounded), (0.0, PACKAGE[cause]))

    found = [
        parasitic("feedthrough"),
        parasitic("ground_inductance"),
        either_way("velocity", tolerances.velocity or 0.0, REACH, in_turn),
        either_way("k2", tolerances.k2 or 0.0, _MOST["k2"], run),
    ]
    if Effect.TEMPERATURE in trial.model.effects and (die.substrate.tcd or die.substrate.tcd2):
        found.append(_temperatures(screening, start))
    return tuple(found)


def _one_way(job: tuple[Screening, Cause, RealArray], span: tuple[float, float]) -> tuple[float, bool]:
    """Return the `_edge` of the velocity, which takes no new simulation, or of a cause that does."""
    screening, cause, start = job

    def margins(error: float) -> RealArray:
        part, velocity = (screening.nominal, error) if cause == "velocity" else (screening.with_one(cause, error)[0], 0)
        return np.asarray(screening.margins(part, velocity).min(axis=0))

    return _edge(margins, start, *span)


def _temperatures(screening: Screening, start: RealArray) -> Headroom:
    """Stretch each end of the widest range, with the limits that hold there."""
    trial, ends = screening.trial, []
    asked = min(low for low, _ in trial.check_ranges), max(high for _, high in trial.check_ranges)
    for side, end, bound in zip((-1, 1), asked, TEMPERATURES, strict=True):
        steps = end + side * np.linspace(0, min(_MOST["temperature"], abs(bound - end)), 126)
        delays = np.array([delay_factor(trial.device.substrate, each) for each in steps])
        most = float(steps[np.cumprod(np.abs(delays / delays[0] - 1) <= REACH) > 0][-1]) - end

        def margins(further: float, end: float = end) -> RealArray:
            return np.where(trial.holds_at(end), screening.nominal.margins(end + further), start)

        further, bounded = _edge(margins, start, most / 4, most)
        ends.append((end + further, bounded))
    return Headroom("temperature", ends[0][0], ends[1][0], (ends[0][1], ends[1][1]), asked)


def _edge(margins: Callable[[float], RealArray], start: RealArray, first: float, most: float) -> tuple[float, bool]:
    """Return the last value from 0 towards `most` that meets every limit, and whether one is missed just beyond."""
    good, kept, bad, missed, value = 0.0, start, math.nan, start, first
    for _ in range(_STEPS):
        if (found := margins(value)).min() >= 0:
            good, kept = value, found
        else:
            bad, missed = value, found
        if good == most or abs(bad - good) <= _PRECISION * abs(bad):
            break
        if math.isnan(bad):
            spent = float(np.max((start - kept) / (start + 1e-300)))
            value = min(good * float(np.clip(1.1 / max(spent, 1e-9), 1.2, 8)), most, key=abs)
        else:
            # False position, kept from the ends so that a step that lands close also closes the bracket.
            share = float(np.min((kept / (kept - missed + 1e-300))[missed < 0]))
            least = min(0.9 * _PRECISION * abs(bad / (bad - good)), 0.5)
            value = good + (bad - good) * float(np.clip(share, least, 1 - least))
    return good, not math.isnan(bad)
