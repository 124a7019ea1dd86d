"""Whether a fit is one at all."""

import math
from collections.abc import Iterator

import numpy as np

from sawbench.arrays import ComplexArray
from sawbench.fitting.bench.made import RESIDUAL
from sawbench.fitting.bench.parameters import Parameter
from sawbench.fitting.bench.traces import response_with_skirts
from sawbench.fitting.estimation.noise import structured_power
from sawbench.fitting.estimation.state import State

WORST_MISFIT = 0.15
ROUGH_MISFIT = 0.04
_FAINTEST_SIGNAL = 1.0
"""The acoustic signal's rms in the main response, over that of the noise."""
_TELLING = {"velocity": "velocity", "k2": "coupling", "permittivity": "permittivity"}


def _signal(state: State) -> float:
    """Return the rms in the main response of what the surface wave adds to the main traces."""
    traces = state.bench.traces
    frequencies = traces.frequencies[:, None, None]
    static = [
        1j * np.eye(track.shape[1]) * np.median(track.imag / frequencies, axis=0) * frequencies
        for track in state.bench.tracks(state.values)
    ]
    loud, silent = state.prediction[traces.main], state.bench.predict(state.values, static)[traces.main]
    added = loud - silent if state.use_phase else np.abs(loud) - np.abs(silent)
    return float(np.sqrt(np.mean(np.abs(added[:, traces.band]) ** 2))) + 1e-30


def misfit(state: State) -> float:
    """Return what is left in the main traces, noise apart, over the acoustic signal in them."""
    return math.sqrt(np.mean([structured_power(row) for row in _left(state)])) / _signal(state)


def _left(state: State) -> ComplexArray:
    return state.residual[state.bench.traces.main][:, state.bench.traces.band]


def runaways(state: State) -> list[Parameter]:
    """Return the parameters of the device that ran to a default limit, which no sound model needs."""
    return [
        each
        for each in state.free
        if each.cause not in ("cables", RESIDUAL, *_TELLING)
        and not each.bounded
        and each.at_bound(state.values[each.name])
        and state.values[each.name] != each.nominal
    ]


def problems(state: State) -> Iterator[str]:
    """Give each reason to hold that the data is not of this device."""
    traces = state.bench.traces
    if not traces.covers:
        low, high = (end / 1e6 for end in response_with_skirts(state.bench.device))
        yield f"the sweep has too few points, or none, in the device's main response, {low:g} to {high:g} MHz"
        return
    left, name = misfit(state), ", ".join(traces.names[traces.main])
    total = math.sqrt(np.mean(np.abs(_left(state)) ** 2)) / _signal(state)
    if left > WORST_MISFIT:
        amount = f"{left:.0%} of" if left < 2 else "at least twice the size of"
        yield f"the best fit misses {name} by {amount} the acoustic signal; a fit may miss by {WORST_MISFIT:.0%} of it"
    elif total > 1 / _FAINTEST_SIGNAL:
        yield f"{name} shows no signal of this device above its noise"
    for each in state.free:
        value = state.values[each.name]
        if each.name in _TELLING and not each.bounded and min(value / each.low, each.high / value) < 1 + 1e-6:
            yield (
                f"the {_TELLING[each.name]} ran to its limit, {value / each.nominal - 1:+.1%} from nominal; "
                "if it can be that far off, widen its bounds"
            )
