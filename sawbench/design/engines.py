"""Synthesis engines as the predistortion loop sees them: a sampled problem in, taps out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sawbench.arrays import BoolArray, RealArray
from sawbench.design.synthesis_options import Synthesis
from sawbench.synthesis.frequency_sampling import nearest_samples
from sawbench.synthesis.grid import Grid
from sawbench.synthesis.least_squares import DEFAULT_EXPONENT, reweighted_fit
from sawbench.synthesis.reweighting import CORRECTIONS

_SKIRT_SAMPLES = 30
_AFFORDABLE_SAMPLES = 120


@dataclass(frozen=True, eq=False)
class TapProblem:
    """Taps meet the specification when their weighted error on `grid` is at most 1."""

    numtaps: int
    grid: Grid
    passband: BoolArray
    guard: BoolArray
    """Points outside every band of the specification, which only keep the taps' response small."""


Engine = Callable[[TapProblem], RealArray]


def engine_for(options: Synthesis) -> Engine:
    def least_squares(problem: TapProblem) -> RealArray:
        passband = problem.grid.frequencies[problem.passband]
        in_band = len(np.unique(np.rint(passband * problem.numtaps)))
        count = options.samples or max(in_band + _SKIRT_SAMPLES, _AFFORDABLE_SAMPLES)
        samples = nearest_samples(problem.numtaps, passband, count)
        # Far from every sample the response is small anyway, so guard points there would only cost time.
        bins = problem.grid.frequencies * problem.numtaps
        near = (bins > samples[0] - _SKIRT_SAMPLES) & (bins < samples[-1] + _SKIRT_SAMPLES)
        return reweighted_fit(
            problem.numtaps,
            problem.grid.subset(near | ~problem.guard),
            samples,
            CORRECTIONS[options.reweighting],
            options.iterations,
            options.exponent or DEFAULT_EXPONENT,
        ).taps

    return least_squares
