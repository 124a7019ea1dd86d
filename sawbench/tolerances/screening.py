"""A yield from a few dozen simulations, spent on the parts whose outcome is in doubt.

Each margin is first predicted as the sum of what each cause does alone. What that leaves out is a Gaussian process,
learnt from the parts that are simulated (Echard, Gayton and Lemaire, "AK-MCS: an active learning reliability method
combining Kriging and Monte Carlo Simulation").
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import stdtr

from sawbench.arrays import RealArray
from sawbench.geometry.tolerances import Tolerances
from sawbench.tolerances.result import confidence_interval
from sawbench.tolerances.sliding import ON_THE_TRACK, Sliding, slide_of
from sawbench.tolerances.spread import Case, random_parts
from sawbench.tolerances.trial import Trial
from sawbench.workers import Mapper, in_turn

SAMPLES = 1000
_BATCH = 4
_SIMULATIONS, _TO_DECIDE = 16, 240
"""The most parts that are simulated; and where the yield lies so near `min_yield` that those do not decide."""
_SETTLED = 0.004
"""The share of the parts that may be expected to be called wrongly."""
_SLIDES = np.array([-1, -0.6, -0.3, 0.3, 0.6, 1])
"""Where the slide is tried, over that of the part that slides most."""
_BOUND = 1e6
"""Stands for the margin of a limit that cannot be judged, or need not hold."""

Axis = tuple[RealArray, RealArray, RealArray]
"""A cause's value in each part, the values that were tried, and the margins there by temperature and limit."""


@dataclass(frozen=True, eq=False)
class QuickYield:
    fraction: float
    interval: tuple[float, float]
    """At 95 %: the error of sampling, widened by the parts that may have been called wrongly."""
    failures: RealArray
    """The share of the parts that miss each limit."""
    tolerances: Tolerances
    simulated: int
    """How many of the parts were."""
    losses: dict[str, RealArray]
    """What each margin loses with one cause at its worse end. "slide" holds all that moves the whole response."""
    margins: RealArray
    """As expected of each part, shaped (part, limit)."""

    def chief_cause(self, limit: int) -> str:
        return max(self.losses, key=lambda cause: self.losses[cause][limit], default="")

    def margins_of_worst(self, share: float) -> RealArray:
        """Return the margin on each limit that all but this share of the parts have."""
        return np.asarray(np.quantile(self.margins, share, axis=0))


class Screening:
    """Remembers each part of a trial that it has simulated. The trial's sweep has slack."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.nominal = trial, Sliding.of(trial, [None])[0]
        self._parts: dict[tuple[str, float], tuple[Sliding, float]] = {}
        self._centre = trial.limits[0].passband_span.centre
        self._holds = np.array([trial.holds_at(each) for each in trial.temperatures])

    def with_one(self, cause: str, value: float) -> tuple[Sliding, float]:
        """Return the part that has one cause off, and the share by which that slides its response."""
        if (cause, value) not in self._parts:
            self._simulate([(cause, value)], in_turn)
        return self._parts[cause, value]

    def _simulate(self, errors: list[tuple[str, float]], run: Mapper) -> None:
        cases = [Case(self.trial.device.temperature)._replace(**{cause: value}) for cause, value in errors]  # type: ignore[arg-type]
        for error, part in zip(errors, Sliding.of(self.trial, cases, run), strict=True):
            self._parts[error] = part, slide_of(part.die, self.nominal.die, self.trial.model, self._centre)

    def heated(self, margins: Callable[[float], RealArray]) -> RealArray:
        """Return margins by temperature and limit, given those at one temperature."""
        found = np.array([margins(each) for each in self.trial.temperatures])
        return np.where(self._holds, found.clip(-_BOUND, _BOUND), _BOUND)

    def margins(self, part: Sliding, velocity: float = 0.0, matching: tuple[float, ...] = ()) -> RealArray:
        return self.heated(lambda temperature: part.margins(temperature, velocity, matching))

    def estimate(self, least: float | None = None, run: Mapper = in_turn) -> QuickYield:
        """Return the yield of the parts that `estimate_yield` draws. More are simulated to tell it from `least`."""
        trial = self.trial
        parts = random_parts(trial.tolerances, trial.device, SAMPLES, 0)
        centre = self.margins(self.nominal)
        axes = self._axes(parts, centre, run)
        changes = np.array([_along(axis) - centre for axis in axes.values()]).reshape(-1, SAMPLES, *centre.shape)
        predicted = (centre + changes.sum(axis=0)).min(axis=1)
        # For each limit, two parts lie as far apart as their causes could move its margin.
        slopes = np.array(
            [np.abs(at - centre).max(axis=(0, 1)) / np.abs(tried).max() for _, tried, at in axes.values()]
        )
        places = np.array([axis[0] for axis in axes.values()]).reshape(-1, SAMPLES).T
        slopes = slopes.reshape(-1, centre.shape[1])

        known: dict[int, RealArray] = {}
        room = (predicted / (np.linalg.norm(slopes * places.std(axis=0)[:, None], axis=0) + 1e-30)).min(axis=1)
        wanted = [*np.argsort(np.abs(room))[: 2 * _BATCH - 2], *np.argsort(room)[[0, SAMPLES // 20]]] if axes else []
        expected, chances = predicted, (predicted >= 0) * 1.0
        while wanted:
            new = list(set(wanted) - set(known))
            for index, part in zip(new, Sliding.of(trial, [parts[each] for each in new], run), strict=True):
                known[index] = self.margins(part, parts[index].velocity, parts[index].matching).min(axis=0)
            expected, chances = _chances(predicted, places, slopes, known)
            good = chances.prod(axis=1)
            doubt = np.minimum(good, 1 - good)
            undecided = least is not None and abs(good.sum() - least * SAMPLES) < doubt.sum()
            more = len(known) < (_TO_DECIDE if undecided else _SIMULATIONS * (doubt.mean() > _SETTLED))
            wanted = [each for each in np.argsort(-doubt)[:_BATCH] if more and each not in known]

        good = chances.prod(axis=1)
        passed, wrong = round(good.sum()), round(np.minimum(good, 1 - good).sum())
        return QuickYield(
            passed / SAMPLES,
            (confidence_interval(passed - wrong, SAMPLES)[0], confidence_interval(passed + wrong, SAMPLES)[1]),
            1 - chances.mean(axis=0),
            trial.tolerances,
            len(known),
            {cause: (centre.min(axis=0) - axis[2].min(axis=(0, 1))) for cause, axis in axes.items()},
            expected,
        )

    def _axes(self, parts: list[Case], centre: RealArray, run: Mapper) -> dict[str, Axis]:
        """Try each cause alone. Most act chiefly by sliding the response, which is taken out and tried as one cause."""
        axes, tolerances = {}, self.trial.tolerances
        slides = np.array([part.velocity for part in parts])
        spreads = {cause: spread for cause in ON_THE_TRACK if (spread := getattr(tolerances, cause))}
        self._simulate([(cause, side * spread) for cause, spread in spreads.items() for side in (-1, 1)], run)
        for cause, spread in spreads.items():
            values, tried = np.array([getattr(part, cause) for part in parts]), np.array([-spread, 0.0, spread])
            (low, fall), (high, rise) = self.with_one(cause, -spread), self.with_one(cause, spread)
            slides = slides + values * (rise - fall) / (2 * spread)
            ends = self.margins(low, 1 / (1 + fall) - 1), self.margins(high, 1 / (1 + rise) - 1)
            axes[cause] = values, tried, np.array([ends[0], centre, ends[1]])
        if slides.any():
            tried = np.sort(np.append(_SLIDES * np.abs(slides).max(), 0.0))
            axes["slide"] = slides, tried, np.array([self.margins(self.nominal, at) if at else centre for at in tried])
        errors, spread = np.array([part.matching for part in parts]), tolerances.matching
        for number, alone in enumerate(np.eye(errors.shape[1]) * spread if spread else ()):
            ends = self.margins(self.nominal, 0.0, tuple(-alone)), self.margins(self.nominal, 0.0, tuple(alone))
            axes[f"part {number}"] = (
                errors[:, number],
                np.array([-spread, 0, spread]),
                np.array([ends[0], centre, ends[1]]),
            )
        return axes


def _along(axis: Axis) -> RealArray:
    """Return each part's margins on straight lines between those tried, which run on past the ends."""
    values, tried, margins = axis
    left = np.clip(np.searchsorted(tried, values) - 1, 0, len(tried) - 2)
    share = ((values - tried[left]) / np.diff(tried)[left])[:, None, None]
    return np.asarray(margins[left] + share * (margins[left + 1] - margins[left]))


def _chances(
    predicted: RealArray, places: RealArray, slopes: RealArray, known: dict[int, RealArray]
) -> tuple[RealArray, RealArray]:
    """Return the margin to expect of each part on each limit, and the probability that it is met.

    The error of the prediction is zero in the nominal part, and has kinks: it is taken as Brownian motion from there.
    """
    index, found = list(known), np.array(list(known.values()))
    expected, chances = np.empty((2, *predicted.shape))
    for limit, slope in enumerate(slopes.T):
        at = places * slope / (np.abs(places * slope).max() + 1e-300)
        size = np.linalg.norm(at, axis=1) + 1e-9
        shared = (size[:, None] + size[index] - cdist(at, at[index])) / 2
        inverse = np.linalg.inv(shared[index] + 1e-6 * np.eye(len(index)))
        errors = found[:, limit] - predicted[index, limit]
        weights = shared @ inverse
        variance = np.maximum(size - (weights * shared).sum(axis=1), 0) * (errors @ inverse @ errors) / len(index)
        expected[:, limit] = predicted[:, limit] + weights @ errors
        chances[:, limit] = stdtr(len(index), expected[:, limit] / (np.sqrt(variance) + 1e-30))
    chances[index] = found >= 0
    return expected, chances
