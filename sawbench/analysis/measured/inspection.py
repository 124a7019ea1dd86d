"""Everything that one sweep says of a device, with no specification and no model of it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from sawbench.analysis.limits import Band
from sawbench.analysis.measured.delay import Delay, band_delay, delay_and_phase_ripple
from sawbench.analysis.measured.echoes import Arrivals, find_arrivals
from sawbench.analysis.measured.filter_figures import MIN_POINTS, FilterFigures, filter_figures, is_filled
from sawbench.analysis.measured.measurement import S12_FOR_S21, Measurement
from sawbench.analysis.measured.passivity import passivity_warnings
from sawbench.analysis.measured.ports import select_ports, stronger_path
from sawbench.analysis.measured.resonator.connections import lone_port
from sawbench.analysis.measured.resonator.fit import ROUGH_MISFIT, ResonatorFit, fit_resonator
from sawbench.analysis.measured.time_domain import evenly_spaced
from sawbench.analysis.response import level_db
from sawbench.analysis.wording import engineering
from sawbench.arrays import ComplexArray
from sawbench.display import Plotted
from sawbench.threads import one_thread

if TYPE_CHECKING:
    import skrf

_CLEAN_PEAK = 0.04
_ONE_RESONANCE = 0.45
"""Delay times 3 dB width is below this for one resonance, and above it for two transducers in a row."""


@dataclass(frozen=True, eq=False)
class Inspection(Plotted):
    """What the data does not show is None. Levels are in dB, and all else in SI units."""

    measurement: Measurement
    min_loss: float | None = None
    min_loss_frequency: float | None = None
    passband: FilterFigures | None = None
    delay: Delay | None = None
    delay_ripple: float | None = None
    phase_ripple: float | None = None
    """In rad. Both ripples are peak to peak over the core of the passband."""
    return_loss: tuple[float | None, float | None] = (None, None)
    """At ports 1 and 2: the worst over the core of the passband."""
    arrivals: Arrivals | None = None
    resonator: ResonatorFit | None = None
    warnings: tuple[str, ...] = ()

    @property
    def loaded_q(self) -> float | None:
        """Of a two-port resonator: its centre over its 3 dB width, in the data's reference impedances."""
        return self.passband.centre / self.passband.bandwidth if self.resonator and self.passband else None

    @property
    def kind(self) -> Literal["resonator", "filter", "other"]:
        return "resonator" if self.resonator else "filter" if self.passband else "other"


@one_thread()
def inspect_measurement(data: "Measurement | skrf.Network") -> Inspection:
    """Return the figures of a filter, delay line or resonator between ports 1 and 2, or on one port.

    Mixed-mode data is inspected between the ports that its file names.
    """
    measurement = select_ports(data)
    if lone := _one_port_resonator(measurement):
        return lone
    resonator, transmission = fit_resonator(measurement), measurement.transmission
    found = Inspection(measurement, warnings=(*path_warnings(measurement), *passivity_warnings(measurement)))
    if transmission is not None:
        level = level_db(transmission)
        top = int(np.argmax(level))
        found = replace(found, min_loss=-float(level[top]), min_loss_frequency=float(measurement.frequencies[top]))
        if resonator is None or resonator.connection == "two-port":
            found = _with_band(found, transmission)
    if (
        resonator
        and found.passband
        and found.delay
        and abs(found.delay.median) * found.passband.bandwidth > _ONE_RESONANCE
    ):
        resonator = None
    if resonator:
        return replace(found, resonator=resonator, arrivals=None, warnings=found.warnings + _fit_warnings(resonator))
    if found.passband and found.delay and not measurement.measured.diagonal().any():
        loaded = found.passband.centre / found.passband.bandwidth
        if _ONE_RESONANCE / 2 < found.delay.median * found.passband.bandwidth < _ONE_RESONANCE:
            found = _warned(found, f"this may be a two-port resonator of loaded Q {loaded:.0f}; measure S11 too")
    if transmission is None:
        why = "the Butterworth-Van Dyke circuit fits none; are the reference planes at the device?"
        found = _warned(found, f"no resonance: {why if measurement.has_phase else 'a fit needs the phase'}")
    return found


def path_warnings(measurement: Measurement) -> tuple[str, ...]:
    """Say which transmission stands for the device, where that is not plain."""
    warnings = []
    if measurement.path == (0, 1):
        warnings.append(S12_FOR_S21)
    if measurement.ports > 2:
        warnings.append(
            f"the data has {measurement.ports} ports; only ports 1 and 2 are used, unless --ports names others"
        )
    if path := stronger_path(measurement):
        warnings.append(path)
    return tuple(warnings)


def _one_port_resonator(measurement: Measurement) -> Inspection | None:
    """A one-port is often saved as a two-port, with nothing on the other port."""
    if measurement.ports != 2 or (port := lone_port(measurement)) is None:
        return None
    if (resonator := fit_resonator(select_ports(measurement, [port + 1]))) is None:
        return None
    note = f"S21 is noise or leakage, and the resonator is a one-port on port {port + 1}"
    warnings = (*passivity_warnings(measurement), *_fit_warnings(resonator))
    return Inspection(replace(measurement, notes=(*measurement.notes, note)), resonator=resonator, warnings=warnings)


def _warned(found: Inspection, *warnings: str) -> Inspection:
    return replace(found, warnings=(*found.warnings, *warnings))


def _with_band(found: Inspection, transmission: ComplexArray) -> Inspection:
    measurement = found.measurement
    frequencies = measurement.frequencies
    figures = filter_figures(frequencies, transmission)
    if isinstance(figures, str):
        found = _warned(found, f"no passband: {figures}")
        # A cable, or a delay line swept within its band, still has a delay.
        if len(frequencies) < 2 * MIN_POINTS or not is_filled(level_db(transmission)) or not _coherent(transmission):
            return found
        band = Band(float(frequencies[0]), float(frequencies[-1]))
    else:
        band, core = figures.edges[3], figures.core
        inside = (frequencies >= core.start) & (frequencies <= core.stop)
        found = replace(found, passband=figures)
        if inside.sum() >= 3:
            reflections = measurement.trace(0, 0), measurement.trace(1, 1)
            first, second = (None if each is None else -float(level_db(each[inside]).max()) for each in reflections)
            found = replace(found, return_loss=(first, second))
            if measurement.has_phase:
                delay_ripple, phase_ripple = delay_and_phase_ripple(frequencies, transmission, core)
                found = replace(found, delay_ripple=delay_ripple, phase_ripple=phase_ripple)
    if not measurement.has_phase:
        return _warned(found, "magnitudes alone give no delay and no echoes; export the phase too")
    delay = band_delay(frequencies, transmission, band, band_pass=found.passband is not None)
    arrivals = find_arrivals(frequencies, transmission, band, delay.median)
    found = _warned(replace(found, delay=delay, arrivals=arrivals), *delay.warnings)
    if arrivals is None:
        return _warned(found, "the sweep has too few points about the band to show echoes; sweep in finer steps")
    if (found.phase_ripple or 0.0) > np.pi:
        found = _warned(found, "the response is dispersive, so each arrival is spread in time and their list is rough")
    if not evenly_spaced(frequencies):
        return _warned(found, "the steps are uneven, so echoes come from interpolated data and late ones may read low")
    return found


def _coherent(response: ComplexArray) -> bool:
    """Whether the phase turns alike from each point to the next, as that of noise does not."""
    products = response[1:] * response[:-1].conj()
    return bool(np.abs(products.sum()) > 0.7 * np.abs(products).sum())


def _fit_warnings(fit: ResonatorFit) -> tuple[str, ...]:
    circuit, points, warnings = fit.circuit, fit.frequencies, []
    if fit.misfit > ROUGH_MISFIT:
        rough = "its values are rough"
        if fit.from_peaks and fit.peak_misfit <= _CLEAN_PEAK:
            rough = "it was set to the peaks: their frequencies and Q hold, and its other values are rough"
        warnings.append(
            f"the circuit leaves {100 * fit.misfit:.0f} % of the curve unexplained (other modes, noise, or "
            f"leads that were not calibrated out), so {rough}"
        )
    if fit.peak_misfit > _CLEAN_PEAK:
        warnings.append(f"noise or another mode makes {100 * fit.peak_misfit:.0f} % of the peak itself, so Q is rough")
    if not fit.separates_rm:
        warnings.append(f"Rm cannot be told from Rs; the resistance at resonance is {fit.resistance:.3g} ohm")
    if fit.extrapolated and fit.connection != "two-port":
        far = " and may be far off; sweep past it" if fit.from_peaks else ""
        warnings.append(f"the sweep does not show the antiresonance, so it, C0 and the coupling are extrapolated{far}")
    width = circuit.resonance / circuit.q_resonance
    if np.interp(circuit.resonance, points[1:], np.diff(points)) > width:
        warnings.append(f"the sweep is too coarse to vouch for Q: the resonance is {engineering(width, 'Hz')} wide")
    return tuple(warnings)
