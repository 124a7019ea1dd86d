"""Synthesis engines as the predistortion loop sees them: a sampled problem in, taps out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sawbench.arrays import RealArray
from sawbench.design.spec import Synthesis
from sawbench.synthesis.frequency_sampling import nearest_samples
from sawbench.synthesis.grid import Grid
from sawbench.synthesis.least_squares import DEFAULT_EXPONENT, reweighted_fit
from sawbench.synthesis.reweighting import CORRECTIONS

_PENALTY = 0.03
_SKIRT_SAMPLES = 30
_AFFORDABLE_SAMPLES = 120


@dataclass(frozen=True, eq=False)
class TapProblem:
    """Taps meet the specification when their weighted error on `grid` is at most 1."""

    numtaps: int
    grid: Grid
    passband: RealArray
    """The frequencies of the grid that lie in a passband."""


Engine = Callable[[TapProblem], RealArray]


def engine_for(options: Synthesis) -> Engine:
    def least_squares(problem: TapProblem) -> RealArray:
        in_band = len(np.unique(np.rint(problem.passband * problem.numtaps)))
        count = options.samples or max(in_band + _SKIRT_SAMPLES, _AFFORDABLE_SAMPLES)
        return reweighted_fit(
            problem.numtaps,
            problem.grid,
            nearest_samples(problem.numtaps, problem.passband, count),
            CORRECTIONS[options.reweighting],
            options.iterations,
            options.exponent or DEFAULT_EXPONENT,
            _PENALTY,
        ).taps

    return least_squares
