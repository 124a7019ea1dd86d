"""Finding a start: the velocity from magnitudes, which do not wrap, and then the cables from phases."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from sawbench.arrays import ComplexArray, RealArray
from sawbench.fitting.bench.analyser import Bench, loose_phase
from sawbench.fitting.bench.made import REVERSED
from sawbench.fitting.bench.parameters import (
    LONGEST_CABLE,
    VELOCITY_RANGE,
    Parameter,
    Role,
    Values,
    electrode_constants,
)
from sawbench.fitting.bench.traces import FEWEST_POINTS, Entry, Traces, delay_spectrum, response_with_skirts
from sawbench.fitting.estimation.solver import solve
from sawbench.fitting.estimation.state import State
from sawbench.geometry import Die, Grating
from sawbench.models.effects import Effect
from sawbench.models.main_response import main_response
from sawbench.models.model import Model
from sawbench.parsing.units import ANGLE
from sawbench.simulation import resolving_sweep

USUAL_SHIFT = 0.8 * VELOCITY_RANGE
"""Up to this share of the frequency, the velocity alone can bring the model to the data."""

_SCAN_POINTS = 1000
_SCAN_STEPS = (61, 1500)
_FINEST_GRID = 30_001
_SHAPING = ("matching", "parts", "thickness", "resistivity", "loss", "pads", "cables")
_LATER = ("_delay", "electrode_velocity")
_FARTHER = 1.3
"""How much more alike the data must look beyond the velocity's range for the fit to start there."""
_RIVALS = 3
_CLEAR_WIN = 2.0
"""A dip of the scan is worth a fit of its own if it is less than this many times as high as the lowest."""


def displacement(device: Die, model: Model, traces: Traces) -> tuple[float, float]:
    """Return where the data's resonance lies over the model's, and the share by which the electrodes slow the wave.

    It is sought as far as the velocity's range and twice or none of that slowing could move it.
    """
    low, high = response_with_skirts(device)
    slowing = abs(
        1 - electrode_constants(device, model, (low + high) / 2)["electrode_velocity"] / device.substrate.velocity
    )
    reach = 1 + VELOCITY_RANGE + slowing
    near = (traces.frequencies > low / reach) & (traces.frequencies < high * reach)
    if near.sum() < FEWEST_POINTS:
        return 1.0, slowing
    part = traces.at(near)
    grid = _grid(device, part.frequencies[0] / reach, part.frequencies[-1] * reach)
    blank = replace(part, frequencies=grid)
    levels = _marks(blank, Bench(device, model.without(Effect.DIFFRACTION), blank).predict({}))[0]
    shifts = np.geomspace(1 / reach, reach, min(int(2 * math.log(reach) * grid[0] / (grid[1] - grid[0])) + 2, 4000))
    measured = _features(_marks(part, part.values))[0]
    likeness = np.array(
        [_features(np.interp(part.frequencies / each, grid, levels)[None])[0] @ measured for each in shifts]
    )
    # A sweep that holds only a skirt or a ripple of the response would look alike too.
    first, last = main_response(device)
    likeness *= (first * shifts < part.frequencies[-1]) & (last * shifts > part.frequencies[0])
    peaks = (likeness >= np.roll(likeness, 1)) & (likeness >= np.roll(likeness, -1))
    usual = np.where(peaks & (np.abs(np.log(shifts)) < USUAL_SHIFT), likeness, 0.0)
    best = likeness if likeness.max() > _FARTHER * usual.max() else usual
    return (float(shifts[np.argmax(best)]) if best.max() > 0 else 1.0), slowing


def _grid(device: Die, start: float, stop: float) -> RealArray:
    return np.linspace(start, stop, min(resolving_sweep(device, start, stop).points, _FINEST_GRID))


def from_magnitudes(bench: Bench, parameters: Mapping[str, Parameter], fixed: Values) -> State:
    """Return the best fit to the magnitudes of what shapes them most."""
    start = State(fixed, (), bench, use_phase=False).freeing(
        each
        for each in parameters.values()
        if each.role is Role.ALWAYS or (each.role is Role.IF_NEEDED and each.cause.endswith(_SHAPING))
        if not each.name.endswith(_LATER)
    )
    if parameters["velocity"].role is Role.FIXED:
        return solve(start, 10, slack=0.05)
    fits = [solve(start.at({"velocity": each}), 10, slack=0.05) for each in _scan(start, parameters["velocity"])]
    return min(fits, key=lambda fit: fit.noise.surprise).anchored()


def _scan(start: State, velocity: Parameter) -> list[float]:
    """Return the velocities at which the magnitudes look most alike, the best first.

    A change of velocity is nearly a change of frequency scale, so one simulation serves for all.
    """
    device, traces = start.bench.device, start.bench.traces
    kept = np.flatnonzero(traces.band)
    part = traces.at(kept[:: -(-len(kept) // _SCAN_POINTS)])
    bench, frequencies = Bench(device, start.bench.model, part, start.bench.bare), part.frequencies
    middle = start.values["velocity"]
    grid = _grid(device, frequencies[0] * middle / velocity.high, frequencies[-1] * middle / velocity.low)
    splines = [CubicSpline(grid, track) for track in bench.straight_tracks(start.values, grid)]
    trips = 6 if any(isinstance(each, Grating) for each in device.arrays) else 1
    reach = math.log(velocity.high / velocity.low)
    steps = int(np.clip(8 * trips * reach * bench.centre * device.length / middle, *_SCAN_STEPS))
    speeds = np.geomspace(velocity.low, velocity.high, steps).clip(velocity.low, velocity.high)
    measured, unlike = _features(_marks(part, part.values)), np.empty(steps)
    # Beside the strongest transmission a weak one counts for little, as do reflections, which show the matching too.
    strengths = np.abs(part.values[traces.main]).max(axis=1) + 1e-30
    weights = np.pad(strengths / strengths.max(), (0, len(measured) - len(strengths)), constant_values=0.1)
    for index, speed in enumerate(speeds):
        tracks = [spline(frequencies * (middle / speed)) * (speed / middle) for spline in splines]
        likeness = np.sum(measured * _features(_marks(part, bench.predict(start.values, tracks))), axis=1)
        unlike[index] = np.average(1 - likeness, weights=weights)
    padded = np.pad(unlike, 1, constant_values=np.inf)
    dips = np.flatnonzero((unlike <= padded[:-2]) & (unlike < padded[2:]))
    dips = dips[np.argsort(unlike[dips])][:_RIVALS]
    return [float(speeds[dip]) for dip in dips if unlike[dip] <= _CLEAR_WIN * abs(unlike[dips[0]])]


def _marks(traces: Traces, values: ComplexArray) -> RealArray:
    """Return for each trace a curve that shows where the response lies, whatever the cables: as a rule, its level.

    A resonator's reflection stays near 1, and its level shows only the losses, which the model knows least well. What
    marks the resonance is how fast it turns.
    """
    if traces.transmits or not traces.has_phase:
        return np.abs(values)
    steps = np.diff(traces.frequencies)
    cable = np.median(np.angle(values[:, 1:] * values[:, :-1].conj()) / steps, axis=1, keepdims=True)
    moves = np.abs(values[:, 1:] * np.exp(-1j * cable * steps) - values[:, :-1]) / steps
    return np.pad(np.sqrt(moves), ((0, 0), (0, 1)), mode="edge")


def _features(levels: RealArray) -> RealArray:
    """Return each trace without its mean or scale, which depend on other parameters."""
    centred = levels - levels.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-300))


def with_loose_phases(state: State, parameters: Mapping[str, Parameter]) -> State:
    """Bring in the phases: each cable from the slope of a phase, and a loose offset on every trace."""
    traces = state.bench.traces
    delays = [
        each for side in traces.sides if (each := parameters.get(f"{side}_delay")) and each.role is not Role.FIXED
    ]
    state = replace(state, use_phase=True).freeing(delays)
    for index, entry in reversed(list(enumerate(traces.entries))):
        if not (cables := _cables_set_by(entry, state)):
            continue
        product = traces.values[index] * state.prediction[index].conj()
        lags, strength = delay_spectrum(
            traces.frequencies, product, -0.5 / float(np.median(np.diff(traces.frequencies)))
        )
        reach = 2 * max(LONGEST_CABLE, *(max(-each.low, each.high) for each in cables))
        lag = float(lags[np.argmax(np.where(np.abs(lags) <= reach, strength, -1.0))])
        state = _delayed(state, entry, lag)
    offsets = np.angle(np.sum(traces.values * state.prediction.conj(), axis=1))
    loose = [
        Parameter(loose_phase(entry), "cables", ANGLE, float(offset), 1e3, -1e5, 1e5, step=1e-8)
        for entry, offset in zip(traces.entries, offsets, strict=True)
    ]
    return state.freeing(loose)


def with_whole_turns(state: State) -> State:
    """Give each loose phase to the cable that can take it, and settle what sign each transmission has."""
    traces, target = state.bench.traces, state.prediction
    for index in range(traces.paths, len(traces.entries)):
        state = _turned(state, target, index)
    if not traces.transmits:
        return solve(state, 8, slack=0.03)
    for index in range(traces.paths):
        state = _with_sign(state, target, index)
    return state


def _with_sign(state: State, target: ComplexArray, index: int) -> State:
    traces, turn = state.bench.traces, 1 / state.bench.centre
    entry = traces.entries[index]
    state = state.dropping([loose_phase(entry)])
    trials, opposed = [state], abs(_offset(state, target, index)) > math.pi / 2
    if opposed and not _cables_set_by(entry, state):
        # Half a turn is missing: a reflection has slipped a whole one, or the output is bonded in reverse.
        trials += [_delayed(state, (port, port), sign * turn) for port in entry[::-1] for sign in (-1, 1)]
    trials = [solve(_turned(each, target, index), 4, slack=0.05) for each in trials]
    best = min(trials, key=lambda each: each.noise.surprise)
    if opposed and not index:
        flipped = solve(_turned(state.at({REVERSED: 1.0}).anchored(), target, index), 4, slack=0.05)
        if flipped.noise.surprise < best.noise.surprise - 0.2 * traces.values.size:
            best = flipped
    return best.anchored()


def _offset(state: State, target: ComplexArray, index: int) -> float:
    return float(np.angle(np.sum(target[index] * state.prediction[index].conj())))


def _turned(state: State, target: ComplexArray, index: int) -> State:
    """Give one trace the phase of the target's by its cables, and no longer by a loose phase."""
    entry = state.bench.traces.entries[index]
    state = state.dropping([loose_phase(entry)])
    return _delayed(state, entry, -_offset(state, target, index) / (2 * math.pi * state.bench.centre))


def _cables_set_by(entry: Entry, state: State) -> list[Parameter]:
    """Each cable is set by the last trace through it: its own reflection, if that was measured."""
    traces = state.bench.traces
    later = traces.entries[traces.entries.index(entry) + 1 :] if entry in traces.entries else [entry]
    names = [f"{traces.sides[port]}_delay" for port in entry if not any(port in each for each in later)]
    return [each for each in state.free if each.name in names]


def _delayed(state: State, entry: Entry, lag: float) -> State:
    """Delay one trace by `lag` more, through the cables that it sets."""
    cables = _cables_set_by(entry, state)
    passes = 2 if entry[0] == entry[1] else len(cables)
    return state.at({each.name: each.clipped(state.values[each.name] + lag / passes) for each in cables})
