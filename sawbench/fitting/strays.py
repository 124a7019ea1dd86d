"""What the transmission holds beyond the model: separate echoes, and a smooth residual."""

import math

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.fitting.parameters import Parameter, Role, echo_parameters
from sawbench.fitting.solver import State
from sawbench.fitting.traces import delay_spectrum
from sawbench.geometry import Device, Echo
from sawbench.geometry.process import Residual
from sawbench.models.surface import NEPERS_PER_DB

_FAINTEST_ECHO = -66.0
_KNOTS = 21
_POINTS_TO_A_KNOT = 4
_RESIDUAL_DEPTH = 0.1
"""The residual is taken where the acoustic signal is within 20 dB of its peak."""
_RESIDUAL_SPREAD = 0.3
"""Neper and rad: the prior that keeps a knot with little signal near zero."""
_SMALLEST_RESIDUAL = 0.002


def transit_time(device: Device) -> float:
    """Return the time from the centre of the input to that of the output, or 0 for a one-port."""
    placed = zip(device.starts, device.elements, strict=True)
    centres = {getattr(each, "port", 0): start + each.length / 2 for start, each in placed}
    return abs(centres.get(2, centres[1]) - centres[1]) / device.substrate.velocity


def _leverage(state: State) -> ComplexArray:
    """Return L such that a factor 1 + e on the acoustic Y21 adds L e to the transmission (Re L e to its level)."""
    bench, step = state.bench, 1e-5
    track = bench.track(state.values) * (1 - step * bench.across_ports())
    slope = (state.prediction[0] - bench.predict(state.values, track)[0]) / step
    return np.asarray(slope if state.use_phase else slope * np.exp(-1j * np.angle(state.prediction[0])))


def resolution(state: State) -> float:
    """Return the least delay, in s, at which a copy of the main signal stands apart from it."""
    power = np.abs(_leverage(state)) ** 2
    width = np.trapezoid(power, state.bench.traces.frequencies) / (power.max() + 1e-300)
    return float(min(1 / (width + 1e-300), 1e-4))


def next_echo(state: State, number: int) -> list[Parameter]:
    """Return the parameters of the echo that would explain the most, or none if it is too faint to matter."""
    bench, frequencies = state.bench, state.bench.traces.frequencies
    leverage, weights, apart = _leverage(state), state.noise.weights[0] ** 2, resolution(state)
    product = weights * state.residual[0] * leverage.conj()
    # Magnitudes cannot tell an early echo from a late one. With phases, nothing precedes the input itself.
    delays, strength = delay_spectrum(frequencies, product, -transit_time(bench.device) if state.use_phase else 0.0)
    latest = min(delays[-1] - apart if state.use_phase else delays[-1] / 2, 9e-4)
    allowed = (np.abs(delays) >= apart) & (delays <= latest)
    if not allowed.any():
        return []
    delay = float(delays[np.argmax(np.where(allowed, strength, -1.0))])
    size = np.sum(product * np.exp(2j * np.pi * frequencies * delay)) / np.sum(weights * np.abs(leverage) ** 2)
    level = 20 * math.log10(abs(size) * (1 if state.use_phase else 2) + 1e-30)
    if level < _FAINTEST_ECHO:
        return []
    echo = Echo(delay, min(level, -10.0), float(np.angle(size)))
    return echo_parameters(number, echo, bench.centre, apart / 4, Role.ALWAYS)


def smooth_residual(state: State) -> Residual:
    """Return the device's residual with what is left of the main signal added.

    It is a straight-line curve through a few knots, too few to follow noise, and it is added only if it is significant.
    """
    own, frequencies = state.bench.device.residual, state.bench.traces.frequencies
    if not state.bench.traces.transmits or not state.noise.structure[0]:
        return own
    leverage, weights = _leverage(state), 1 / state.noise.sigma[0]
    level = np.abs(leverage) * state.bench.traces.band
    strong = frequencies[level >= _RESIDUAL_DEPTH * level.max()]
    if (count := min(_KNOTS, len(strong) // _POINTS_TO_A_KNOT)) < 2:
        return own
    knots = np.linspace(strong[0], strong[-1], count)
    basis = np.array([np.interp(frequencies, knots, row) for row in np.eye(count)]) * leverage
    basis = basis if state.use_phase else basis.real.astype(complex)
    rows, target = basis * weights, state.residual[0] * weights
    found = np.linalg.solve(rows.conj() @ rows.T + np.eye(count) / _RESIDUAL_SPREAD**2, rows.conj() @ target)
    gain = np.sum(np.abs(target) ** 2) - np.sum(np.abs(target - found @ rows) ** 2)
    if gain < max(10 * count, 0.1 * state.noise.structure[0]) or np.abs(found).max() < _SMALLEST_RESIDUAL:
        return own
    return _joined(own, knots, np.log(1 + found * np.minimum(1, 0.7 / np.abs(found))))


def _joined(own: Residual, knots: RealArray, nepers: ComplexArray) -> Residual:
    at, level, phase = np.array(own or [(knots[0], 0.0, 0.0)]).T
    points = np.union1d(at, knots)
    total = np.interp(points, knots, nepers) + np.interp(points, at, level * NEPERS_PER_DB + 1j * phase)
    levels = np.clip(total.real / NEPERS_PER_DB, -40, 40)
    return tuple(zip(points.tolist(), levels.round(4).tolist(), total.imag.round(5).tolist(), strict=True))
