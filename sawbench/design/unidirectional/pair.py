"""The quick model of the whole filter, with its derivatives: two rows, the waves between them, and the circuit."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sawbench.analysis.signals import Signals
from sawbench.arrays import ComplexArray, IntArray, RealArray
from sawbench.circuit.lumped import port_waves
from sawbench.design.unidirectional.channels import APERTURE_UNIT, TRACK_VARIABLES, Admittance, Channels, Field
from sawbench.design.unidirectional.matching import Matching
from sawbench.design.unidirectional.plan import Plan
from sawbench.design.unidirectional.waves import SINGLE, Row, Solved

_STEP = 2e-3
_ENTRIES = ((1, 0), (0, 0), (1, 1))


class Variant(NamedTuple):
    """A part that is not the nominal one: factors on every matching part, and on the admittance of the waves."""

    matching: float = 1.0
    coupling: float = 1.0


NOMINAL = Variant()


@dataclass(frozen=True, eq=False)
class _State:
    """The rows and the track at one set of their variables."""

    channels: Channels
    solved: tuple[Solved, ...]
    field: Field
    _nearby: dict[bytes, Admittance] = dataclasses.field(default_factory=dict)

    def nearby(self, track: RealArray) -> Admittance:
        if (key := track.tobytes()) not in self._nearby:
            self._nearby[key] = self.channels.nearby(self.field, track)
        return self._nearby[key]

    @cached_property
    def row_slopes(self) -> list[ComplexArray]:
        return [each.slopes() for each in self.solved]

    @cached_property
    def mixed_slopes(self) -> list[ComplexArray]:
        """Those of what diffraction on a straight track adds to each of `_ENTRIES`, for the variables of both rows."""
        channels, gap, found = self.channels, self.field.gap, []
        assert channels.mixing is not None
        for i, j in _ENTRIES:
            rows = [
                channels.gathered(slopes[:3], np.array(_products(v, a, i, j)) * gap.weights, slice(None))
                for slopes, v, a in zip(self.row_slopes, np.eye(2), self.field.arriving, strict=True)
            ]
            found.append(np.vstack(rows) @ (channels.mixing[i != j].T / gap.aperture).astype(SINGLE))
        return found


@dataclass(frozen=True, eq=False)
class Pair:
    """The variables are those of each row, of the track, and of each port's matching."""

    plan: Plan
    rows: tuple[Row, Row]
    matching: tuple[Matching, Matching]
    frequencies: RealArray
    resistances: RealArray
    """Of each row's fingers, at the plan's aperture."""
    correction: ComplexArray | float = 0.0
    """What the full model adds to the admittance at the die's terminals."""
    aperture: float | None = None
    detour: tuple[float, ...] = (0.0,)
    """These two are as for `Channels`."""
    _last: dict[bytes, _State] = dataclasses.field(default_factory=dict, init=False)

    def split(self, x: RealArray) -> list[RealArray]:
        return np.split(x, self._ends)

    @property
    def matching_places(self) -> list[IntArray]:
        """Where each port's parts stand among the variables."""
        first, second = self._ends[-2:]
        return [np.arange(first, second), second + np.arange(self.matching[1].size)]

    @property
    def _ends(self) -> IntArray:
        return np.cumsum([*(row.size for row in self.rows), TRACK_VARIABLES, self.matching[0].size])

    def terminal_admittance(self, x: RealArray, coupling: float = 1.0) -> ComplexArray:
        return self._at_terminals(self._state(x).field.admittance, self.split(x)[2], coupling)[0]

    def corrected(self, x: RealArray, admittance: ComplexArray) -> "Pair":
        """Return this model, which has no correction yet, made to give that admittance at the terminals."""
        pair = self
        if self.plan.slanted:
            found = self.terminal_admittance(x)[:, 1, 0]
            pair = replace(self, detour=self._channels.detour_to(found, admittance[:, 1, 0]))
        return replace(pair, correction=admittance - pair.terminal_admittance(x))

    def scattering(self, x: RealArray, admittance: ComplexArray, factor: float = 1.0) -> ComplexArray:
        """Return S, given the admittance at the terminals. `factor` multiplies the matching parts."""
        return matched(self.matching, self.split(x)[3:], self.frequencies, admittance, factor)[0]

    def slopes(self, x: RealArray, free: IntArray, variant: Variant, at: slice, reflections: bool) -> Signals:
        """Return the derivatives of S at some frequencies. Beyond the rows' variables, only `free` ones count."""
        state, (*_, track, first, second), (factor, coupling) = self._state(x), self.split(x), variant
        admittance, inner = self._at_terminals(state.field.admittance, track, coupling)
        s, volts = matched(self.matching, (first, second), self.frequencies, admittance, factor)
        entries = _ENTRIES[: 3 if reflections else 1]
        volts = (inner @ volts)[at].transpose(1, 2, 0)[..., None]
        arriving = np.einsum("rqfc,qpfc->rpfc", state.field.arriving[:, :, at], volts)
        weights = state.field.gap.weights[at] * -0.5
        slopes, done = np.zeros((len(entries), len(x), len(self.frequencies[at])), dtype=SINGLE), 0
        for row, each, v, a in zip(self.rows, state.row_slopes, volts, arriving, strict=True):
            for slope, (i, j) in zip(slopes, entries, strict=True):
                products = _products(v, a, i, j)
                factors = np.array([*(coupling * each for each in products), products[0]], dtype=complex)
                slope[done : done + row.size] = self._channels.gathered(each, factors * weights, at)
            done += row.size
        if self._channels.mixing is not None:
            for slope, (i, j) in zip(slopes, entries, strict=True):
                for (p, q), mixed in zip(_ENTRIES, state.mixed_slopes, strict=True):
                    weight = volts[p, i] * volts[q, j] + (p != q) * volts[q, i] * volts[p, j]
                    slope[:done] += mixed[:, at] * (weight[:, 0] * (-coupling / 2)).astype(SINGLE)
        for number in free[free >= done]:
            moved, changed = x.copy(), admittance
            moved[number] += _STEP
            if number < done + TRACK_VARIABLES:
                track = self.split(moved)[2]
                changed = self._at_terminals(state.nearby(track), track, coupling)[0]
            difference = (self.scattering(moved, changed, factor) - s)[at] / _STEP
            slopes[:, number] = [difference[:, i, j] for i, j in entries]
        return Signals(self.frequencies[at], slopes[0], tuple(slopes[1:]))

    @cached_property
    def _channels(self) -> Channels:
        lengths = self.rows[0].length, self.rows[1].length
        return Channels(self.plan, lengths, self.frequencies, self.aperture, self.detour)

    def _state(self, x: RealArray) -> _State:
        *parts, track, _, _ = self.split(x)
        if (key := np.concatenate([*parts, track]).tobytes()) not in self._last:
            self._last.clear()
            channels = self._channels
            solved = tuple(row.solved(own, channels.nodes) for row, own in zip(self.rows, parts, strict=True))
            self._last[key] = _State(channels, solved, channels.field(np.array([e.response for e in solved]), track))
        return self._last[key]

    def _at_terminals(self, waves: Admittance, track: RealArray, coupling: float) -> tuple[ComplexArray, ComplexArray]:
        """Return the admittance there, and the rows' voltages per volt there."""
        parasitics, omega = self.plan.surface.die.parasitics, 2j * np.pi * self.frequencies[:, None, None]
        pads = np.diag([parasitics.input_pad, parasitics.output_pad])
        ohms = self.resistances * math.exp(APERTURE_UNIT * track[0])
        series = ohms + omega[:, 0] * [parasitics.input_wire, parasitics.output_wire]
        admittance = coupling * waves.acoustic + waves.static + omega * pads
        inner = _inverse(np.eye(2) + series[:, :, None] * admittance)
        return admittance @ inner + self.correction, inner


def _products(volts: ComplexArray | RealArray, arriving: ComplexArray, i: int, j: int) -> list[ComplexArray]:
    """Return what multiplies a change in each of a row's three responses, between the states i and j."""
    across = volts[i] * arriving[j] + volts[j] * arriving[i]
    return list(np.broadcast_arrays(volts[i] * volts[j], across, arriving[i] * arriving[j]))


def matched(
    matching: tuple[Matching, Matching],
    variables: Sequence[RealArray],
    frequencies: RealArray,
    admittance: ComplexArray,
    factor: float = 1.0,
) -> tuple[ComplexArray, ComplexArray]:
    """Return S, and the voltages at the die's terminals per incident wave."""
    ports = (each.port(own, factor) for each, own in zip(matching, variables, strict=True))
    waves = np.stack([port_waves(port, frequencies) for port in ports], axis=-1)[..., None]
    incident, outgoing = waves[:, 0] * np.eye(2) + waves[:, 1] * admittance
    volts = _inverse(incident)
    return outgoing @ volts, volts


def signals_of(frequencies: RealArray, s: ComplexArray, reflections: bool) -> Signals:
    return Signals(frequencies, s[:, 1, 0], (s[:, 0, 0], s[:, 1, 1]) if reflections else ())


def _inverse(matrices: ComplexArray) -> ComplexArray:
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return np.asarray((np.array([[d, -b], [-c, a]]) / (a * d - b * c)).transpose(2, 0, 1))
