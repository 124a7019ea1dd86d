"""Judging cases: the unit of work that a core or a cluster's worker is given."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sawbench.analysis import Limits, Verdict, judge_response
from sawbench.analysis.response import level_db
from sawbench.arrays import ComplexArray, RealArray
from sawbench.circuit.embedding import scattering
from sawbench.geometry import Device
from sawbench.models.model import Model
from sawbench.simulation import resolving_sweep
from sawbench.tolerances.spread import Case, device_for
from sawbench.tolerances.surrogate import Surrogate

_POINTS_IN_A_BAND = 40


@dataclass(frozen=True, eq=False)
class Trial:
    device: Device
    limits: Limits
    model: Model
    frequencies: RealArray
    surrogate: Surrogate | None = None
    """Without one, each case is simulated in full."""

    def response(self, case: Case) -> ComplexArray:
        """Return S21."""
        device, frequencies = device_for(self.device, case), self.frequencies
        if self.surrogate is None:
            admittance = self.model.admittance(device, frequencies)
        else:
            acoustic = self.surrogate.acoustic(case, device, frequencies)
            admittance = self.model.at_terminals(device, frequencies, acoustic)
        return scattering(admittance, device.ports, frequencies)[:, 1, 0]


@dataclass(frozen=True, eq=False)
class Outcome:
    margins: RealArray
    """Shaped (case, limit)."""
    envelope: RealArray
    """The lowest and the highest level of any case in dB, shaped (2, frequency)."""

    @classmethod
    def joined(cls, outcomes: Sequence["Outcome"]) -> "Outcome":
        levels = np.concatenate([each.envelope for each in outcomes])
        return cls(np.concatenate([each.margins for each in outcomes]), np.array([levels.min(0), levels.max(0)]))


def judge_cases(trial: Trial, cases: Sequence[Case]) -> Outcome:
    margins, low, high = [], np.full(len(trial.frequencies), np.inf), np.full(len(trial.frequencies), -np.inf)
    for case in cases:
        s21 = trial.response(case)
        margins.append(margins_of(judge_response(trial.frequencies, s21, trial.limits)))
        level = level_db(s21)
        low, high = np.minimum(low, level), np.maximum(high, level)
    return Outcome(np.array(margins), np.array([low, high]))


def margins_of(verdict: Verdict) -> RealArray:
    """A limit that could not be judged counts as missed without bound."""
    return np.array([-np.inf if check.margin is None else check.margin for check in verdict.checks])


def judging_frequencies(device: Device, limits: Limits) -> RealArray:
    """Return a sweep that resolves echoes, with a point on each band edge, where a shifted response is worst."""
    bands = limits.bands
    finest = min(band.width for band in bands) / _POINTS_IN_A_BAND
    even = resolving_sweep(device, bands[0].start, bands[-1].stop, finest).frequencies
    edges = np.array([(band.start, band.stop) for band in bands]).ravel()
    nearest = np.rint((edges - even[0]) / (even[1] - even[0])).astype(int)
    return np.union1d(np.delete(even, nearest), edges)
