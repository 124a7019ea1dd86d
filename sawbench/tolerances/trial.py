"""Judging cases: the unit of work that a core or a cluster's worker is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import skrf

from sawbench.analysis import Limits, Verdict
from sawbench.analysis.judging import judge_signals
from sawbench.analysis.limits import TemperatureRange
from sawbench.analysis.response import level_db
from sawbench.analysis.signals import Signals, network_signals
from sawbench.arrays import BoolArray, ComplexArray, RealArray
from sawbench.errors import InputError
from sawbench.geometry import Die
from sawbench.geometry.tolerances import Tolerances
from sawbench.models.effects import Effect
from sawbench.models.model import Model
from sawbench.models.temperature import delay_factor
from sawbench.simulation import network_of
from sawbench.tolerances.spread import Case, band_ranges, device_for, extreme_temperatures, settled
from sawbench.tolerances.surrogate import Surrogate
from sawbench.tolerances.sweep import resolving_frequencies, thinned


@dataclass(frozen=True, eq=False)
class Trial:
    device: Die
    limits: tuple[Limits, ...]
    """Of a filter, or of each path of a duplexer. Margins run through the checks of one after the other."""
    model: Model
    tolerances: Tolerances
    """With the defaults filled in."""
    frequencies: RealArray
    nominal: tuple[Verdict, ...] = ()
    surrogate: Surrogate | None = None
    """Without one, each case is simulated in full."""

    @classmethod
    def of(
        cls,
        device: Die,
        limits: Sequence[Limits],
        model: Model,
        tolerances: Tolerances | None,
        slack: float | None = None,
    ) -> "Trial":
        """With `slack`, the sweep covers every band even when it is slid that much further than any part."""
        if len(device.ports) < 2:
            raise InputError("the device has one port, so no transmission to judge; give a two-port")
        whole = for_the_die(limits)
        tolerances = settled(tolerances or whole.tolerance, device, whole)
        # A range of temperature is part of the question, so it holds in an ideal model too.
        if tolerances.temperature or any(each.temperature or _own_ranges(each) for each in limits):
            model = replace(model, effects=model.effects | {Effect.TEMPERATURE})
        trial = cls(device, tuple(limits), model, tolerances, np.empty(0))
        slide = trial.greatest_slide + (slack or 0.0)
        trial = replace(trial, frequencies=resolving_frequencies(device, limits, 0.0 if slack is None else slide))
        signals = trial.signals(device, trial.frequencies)
        kept = thinned(signals, limits, slide)
        nominal = trial.verdicts([each.at(kept) for each in signals])
        return replace(trial, frequencies=trial.frequencies[kept], nominal=nominal)

    @cached_property
    def ranges(self) -> list[dict[str, TemperatureRange]]:
        """Of each band. The study's range replaces that of the first specification, and of any that shares it."""
        own = self.limits[0].temperature
        return [
            band_ranges(
                self.tolerances if each.temperature == own else Tolerances(temperature=each.temperature),
                self.device,
                each,
            )
            for each in self.limits
        ]

    @cached_property
    def temperatures(self) -> list[float]:
        return extreme_temperatures(self.device, (ends for each in self.ranges for ends in each.values()))

    @property
    def greatest_slide(self) -> float:
        """A bound on the share by which any part's response slides; the metal slows the wave by a few per cent."""
        substrate, spread = self.device.substrate, self.tolerances
        heat = max(abs(delay_factor(substrate, each) - 1) for each in (*self.temperatures, self.device.temperature))
        return 2 * (heat + (spread.velocity or 0.0) + substrate.k2 * (spread.k2 or 0.0)) + 0.1 * spread.thickness

    @cached_property
    def check_ranges(self) -> list[TemperatureRange]:
        pairs = zip(self.ranges, self.nominal, strict=True)
        return [ranges[check.key] for ranges, verdict in pairs for check in verdict.checks]

    def holds_at(self, temperature: float) -> BoolArray:
        """Return which limits must be met at a temperature."""
        return np.array([low <= temperature <= high for low, high in self.check_ranges])

    def signals(self, die: Die, frequencies: RealArray, acoustic: Sequence[ComplexArray] = ()) -> list[Signals]:
        """Return the traces that each specification judges, from the admittance of each track if that is known."""
        sweep = skrf.Frequency.from_f(frequencies, unit="Hz")
        circuit = self.model.circuit(die, frequencies, *acoustic) if acoustic else None

        def network(pins: bool) -> skrf.Network:
            if circuit is None:
                return network_of(die, sweep, self.model.scattering(die, frequencies, pins), pins)
            return network_of(die, sweep, circuit.scattering(die.ports, frequencies, pins), pins)

        ports, balanced = network(False), any(die.balanced)
        wanted = [balanced and (len(die.ports) > 2 or _limits_balance(each)) for each in self.limits]
        pins = network(True) if any(wanted) else None
        found = []
        for limits, wants in zip(self.limits, wanted, strict=True):
            if len(die.ports) > 2 and wants and not (limits.input.balanced or limits.output.balanced):
                wants = False  # the other path of a duplexer has the balanced port
            found.append(network_signals(ports, ports.s, limits, pins=pins if wants else None))
        return found

    def verdicts(self, signals: Sequence[Signals]) -> tuple[Verdict, ...]:
        return tuple(map(judge_signals, signals, self.limits))

    def margins(self, signals: Sequence[Signals]) -> RealArray:
        return margins_of(self.verdicts(signals))

    def response(self, case: Case) -> list[Signals]:
        device = device_for(self.device, case)
        acoustic = self.surrogate.acoustic(case, device, self.frequencies) if self.surrogate else ()
        return self.signals(device, self.frequencies, acoustic)


def for_the_die(limits: Sequence[Limits]) -> Limits:
    """Return the first path's limits, with the most that any path asks of the die as a whole."""
    return replace(
        limits[0],
        frequency_tolerance=max(each.frequency_tolerance for each in limits),
        min_yield=max((each.min_yield for each in limits if each.min_yield is not None), default=None),
        tolerance=next((each.tolerance for each in limits if each.tolerance != Tolerances()), Tolerances()),
    )


def _own_ranges(limits: Limits) -> bool:
    return any(band.temperature for band in limits.keyed.values())


def _limits_balance(limits: Limits) -> bool:
    balanced = limits.input.balanced or limits.output.balanced
    return balanced and any(band.amplitude_balance or band.phase_balance for band in limits.passbands)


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
        signals = trial.response(case)
        margins.append(trial.margins(signals))
        level = level_db(signals[0].s21)
        low, high = np.minimum(low, level), np.maximum(high, level)
    return Outcome(np.array(margins), np.array([low, high]))


def margins_of(verdicts: Sequence[Verdict]) -> RealArray:
    """A limit that could not be judged counts as missed without bound."""
    return np.array([-np.inf if check.margin is None else check.margin for each in verdicts for check in each.checks])
