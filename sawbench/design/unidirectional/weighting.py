"""The first stage: continuous weights, from several starts."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sawbench.arrays import RealArray
from sawbench.design.bands import narrowest_transition
from sawbench.design.search.descent import Point, least_squares
from sawbench.design.spec import Spec
from sawbench.design.unidirectional.aim import Aim, shared_bounds
from sawbench.design.unidirectional.channels import TRACK_VARIABLES
from sawbench.design.unidirectional.goals import samples
from sawbench.design.unidirectional.matching import Matching
from sawbench.design.unidirectional.pair import Pair
from sawbench.design.unidirectional.plan import Plan
from sawbench.design.unidirectional.weights import WEIGHT_UNIT, Cell, WeightedRow
from sawbench.models.effects import Effect

_KNOTS, _CLOSEST_KNOTS = 28, 2.0
"""In a row, and their least distance in wavelengths."""
_DENSITY, _MOST_SAMPLES = 2.5, 250
_REACH = 0.55
"""Cells a wavelength apart stand for strips up to this share of the centre frequency from it."""
_STEPS = 60
_SQUARES = 1.4 * 8 / 3
"""The resistance of one cell's fingers, in squares to a wavelength of aperture."""


class Start(NamedTuple):
    share: float
    """Of the cells, in the input."""
    centre: float
    """Of the sources' main lobe, as a share of a row from its back."""
    reflection: float
    """The reflectors' weight there."""


STARTS = (
    Start(0.58, 0.6, 0.5),
    Start(0.42, 0.55, 0.8),
    Start(0.5, 0.5, 0.5),
    Start(0.5, 0.65, 0.8),
    Start(0.65, 0.5, 0.3),
    Start(0.55, 0.4, 0.5),
)


class Job(NamedTuple):
    plan: Plan
    spec: Spec
    cells: tuple[Cell, Cell]
    deadline: float


def weighted(job: Job, start: Start) -> tuple[Pair, Point]:
    plan, spec = job.plan.shared(start.share), job.spec
    first, second = (
        WeightedRow(cell, plan.aperture, count, min(_KNOTS, math.ceil(count / _CLOSEST_KNOTS) + 1))
        for cell, count in zip(job.cells, plan.cells, strict=True)
    )
    weights = [_sinc(plan, row, start) for row in (first, second)]
    frequencies = samples(spec, plan.transit, _DENSITY, _MOST_SAMPLES)
    low, high = (plan.frequency * (1 + side * _REACH) / scale for side, scale in zip((-1, 1), plan.scales, strict=True))
    span = spec.passband_span
    frequencies = frequencies[(frequencies > min(low, 0.9 * span.start)) & (frequencies < max(high, 1.1 * span.stop))]
    die = plan.surface.die
    ohms = die.metal.resistivity / die.thickness * _SQUARES * plan.aperture / plan.wavelength
    ohms *= Effect.ELECTRODE_RESISTANCE in plan.surface.effects
    none = Matching(spec.input, np.empty(0), np.empty(0))
    pair = Pair(plan, (first, second), (none, none), np.array([plan.frequency]), ohms / (0.4 * np.array(plan.cells)))
    x = np.concatenate([*weights, np.zeros(TRACK_VARIABLES)])
    own = pair.terminal_admittance(x)[0].diagonal()
    matching = Matching.of(spec.input, own[0], plan.frequency), Matching.of(spec.output, own[1], plan.frequency)
    pair = replace(pair, matching=matching, frequencies=frequencies)
    bounds = np.column_stack([np.outer([-1, 1], np.ones(first.size + second.size)) / WEIGHT_UNIT, shared_bounds(pair)])
    x = np.concatenate([x, *(each.start for each in matching)])
    point = least_squares(Aim(pair, spec).softened(x).problem(bounds, job.deadline), x, _STEPS)
    return replace(pair), point  # without the last solution, which is large and cannot be pickled


def _sinc(plan: Plan, row: WeightedRow, start: Start) -> RealArray:
    """Return the windowed taps of an ideal band-pass as the sources, with reflectors along their main lobe."""
    transition = narrowest_transition(plan.spec)
    width = 1.2 * transition if plan.slanted else plan.spec.passband_span.width + transition
    places = np.linspace(0, 1, row.knots) - start.centre
    window = np.cos(np.pi / 2 * places / np.where(places < 0, start.centre + 0.1, 1.1 - start.centre))
    sources = np.sinc(places * row.cells * width / plan.frequency) * window
    return np.concatenate([sources, start.reflection * row.cell.direction * sources]) / WEIGHT_UNIT
