"""A device with its matching as a SPICE subcircuit, for AC and transient analysis."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import skrf

from sawbench import __version__
from sawbench.arrays import ComplexArray, RealArray
from sawbench.errors import InputError, require_between
from sawbench.formats.exports import names
from sawbench.formats.exports.netlist import element_lines, pin_names
from sawbench.geometry import Die
from sawbench.geometry.sweep import MAX_FREQUENCY
from sawbench.macromodel.fit import Macromodel, fit_macromodel
from sawbench.macromodel.modes import Modes
from sawbench.macromodel.rational import transmissions
from sawbench.macromodel.sampling import comb_spacing, narrowed, resolved
from sawbench.models.model import Model
from sawbench.models.validity import validity_warnings
from sawbench.parsing.text import blanked
from sawbench.simulation import default_sweep
from sawbench.threads import one_thread

ERROR_LIMIT_DB = -50.0
DEFAULT_NAME = "saw"

_SPARE_DB = 2.0
_NAME_LENGTH = 48
_SEARCH_POINTS = 8001
_PEAK_POINTS = 501
_LOWEST_SHARE = 1e-3
"""A band from DC is fitted from this share of its top."""
_NARROWEST_SHARE = 1e-6
_FEWEST_POINTS = 101
_FEWEST_POINTS_PER_POLE = 4
_COMBS = ((1.0, 300), (2.2, 650))
"""Transits of the track to allow for, and the most poles. The second is for strong echoes, if the first fails."""
_MORE_POLES = 6
"""A narrow band whose edge cuts a sharp response has no passive fit of its own, so it is tried this much wider."""


@dataclass(frozen=True)
class Subcircuit:
    text: str
    band: tuple[float, float]
    """Where it is valid, Hz."""
    error_db: float
    """The largest error of any S-parameter in the band, relative to the highest transmission (a one-port: S11)."""
    warnings: tuple[str, ...]
    """The header repeats them."""
    name: str
    """What an X line calls it."""


@one_thread()
def spice_subcircuit(
    device: Die,
    *,
    band: tuple[float, float] | None = None,
    model: str | None = None,
    ideal: bool = False,
    name: str | None = None,
) -> Subcircuit:
    """Return a passive subcircuit with two pins for each port, matching included.

    A grounded two-port has the pins in, in_ground, out and out_ground, and so has a one-port.
    `band` is in Hz and defaults to the device's sweep. `model` and `ideal` are as for `simulate`. `name` defaults
    to "saw", and is made a valid identifier.
    """
    chosen = Model.select(model, ideal)
    sweep = default_sweep(device)
    asked = _checked((sweep.start, sweep.stop) if band is None else band)
    modes = Modes.of(device, chosen, np.linspace(*asked, _FEWEST_POINTS))

    def admittance_at(frequencies: RealArray) -> ComplexArray:
        return modes.admittance(device, chosen, frequencies)

    peak = 0.0
    if band is not None:  # It may leave the passband out.
        coarse = np.linspace(sweep.start, sweep.stop, _PEAK_POINTS)[1:]
        peak = float(np.abs(transmissions(chosen.scattering(device, coarse))).max())

    def fitted(within: tuple[float, float], spacing: float, most: int) -> Macromodel:
        if (poles := (within[1] - within[0]) / spacing) > most:
            search = np.linspace(*within, min(math.ceil(2 * poles), _SEARCH_POINTS))
            within = narrowed(search, admittance_at(search), most * spacing)
        return fit_macromodel(*resolved(modes.ports, within, spacing, admittance_at), modes.ports, spacing, peak)

    fit = _best(device, asked, partial(fitted, asked))
    room = _MORE_POLES * comb_spacing(device, asked[1], _COMBS[0][0])
    if fit.error_db > ERROR_LIMIT_DB and fit.band == asked and asked[1] - asked[0] < 4 * room:
        wider = max(asked[0] - room, asked[0] / 2), min(asked[1] + room, MAX_FREQUENCY)
        fit = min(fit, _best(device, wider, partial(fitted, wider)), key=lambda each: each.error_db)
    doubts = validity_warnings(chosen, device, fit.band[1])
    return _subcircuit(device, modes, fit, asked, name, f"{chosen.name}{', ideal' if ideal else ''}", doubts)


@one_thread()
def subcircuit_from_die(device: Die, die: skrf.Network, *, name: str | None = None) -> Subcircuit:
    """As `spice_subcircuit`, from the S-parameters of the bare die, such as `DesignResult.die`, over their band."""
    if die.nports != len(device.ports):
        raise InputError(f"has {die.nports} ports, but the device has {len(device.ports)}", "die")
    if any(device.balanced):
        raise InputError("does not hold the common mode of a balanced port; use spice_subcircuit", "die")
    if len(die.f) < 2 or not (np.all(np.diff(die.f) > 0) and np.isfinite(die.s).all()):
        raise InputError("needs finite S-parameters at rising frequencies", "die")
    asked = _checked((die.f[0], die.f[-1]))
    frequencies, admittance = die.f[die.f >= asked[0]], _admittance(die)[die.f >= asked[0]]
    step = comb_spacing(device, asked[1], _COMBS[0][0]) / _FEWEST_POINTS_PER_POLE
    if len(frequencies) < _FEWEST_POINTS or np.diff(frequencies).max() > step:
        raise InputError(f"is too coarse; use {_FEWEST_POINTS} points or more, at most {step:.3g} Hz apart", "die")

    def fitted(spacing: float, most: int) -> Macromodel:
        low, high = asked
        if high - low > most * spacing:
            low, high = narrowed(frequencies, admittance, most * spacing)
        inside = (frequencies >= low) & (frequencies <= high)
        return fit_macromodel(frequencies[inside], admittance[inside], device.ports, spacing, 0.0)

    return _subcircuit(device, Modes(device.ports), _best(device, asked, fitted), asked, name, "", ())


def safe_name(name: str | None) -> str:
    """Return an identifier that every SPICE takes.

    >>> safe_name("70 MHz Füllung (rev. 2)")
    'saw_70_MHz_Fullung_rev_2'
    """
    words = names.identifier(name)
    if not words[:1].isalpha() or words.lower() in ("gnd", "params", "temper", "time"):
        words = f"{DEFAULT_NAME}_{words}"
    return words[:_NAME_LENGTH].rstrip("_")


def _admittance(die: skrf.Network) -> ComplexArray:
    """Return Y for real references. scikit-rf's own conversion nudges eigenvalues, which is slow and inexact."""
    if np.any(die.z0.imag):
        return np.asarray(die.y)
    unit, root = np.eye(die.nports), np.sqrt(die.z0.real)
    return np.asarray(np.linalg.solve(unit + die.s, unit - die.s) / (root[:, :, None] * root[:, None, :]))


def _checked(band: tuple[float, float]) -> tuple[float, float]:
    low, high = map(float, band)
    require_between("band", low, 0.0, MAX_FREQUENCY, "Hz")
    require_between("band", high, 1.0, MAX_FREQUENCY, "Hz")
    if high - low < _NARROWEST_SHARE * high:
        raise InputError(f"= {low:g} to {high:g} Hz must rise, by a millionth or more", "band")
    return max(low, _LOWEST_SHARE * high), high


def _best(device: Die, band: tuple[float, float], fitted: Callable[[float, int], Macromodel]) -> Macromodel:
    fits = []
    for transits, most in _COMBS:
        fits.append(fitted(comb_spacing(device, band[1], transits), most))
        if fits[-1].error_db <= ERROR_LIMIT_DB - _SPARE_DB:
            break
    # A narrower band is only worth it if that meets the limit.
    return min(fits, key=lambda fit: (fit.error_db > ERROR_LIMIT_DB, fit.band[0] - fit.band[1], fit.error_db))


def _subcircuit(
    device: Die,
    modes: Modes,
    fit: Macromodel,
    asked: tuple[float, float],
    name: str | None,
    model: str,
    doubts: tuple[str, ...],
) -> Subcircuit:
    peak = "the passband peak" if len(device.ports) > 1 else "the peak of S11"
    warnings = list(doubts)
    if fit.band[1] - fit.band[0] < 0.99 * (asked[1] - asked[0]):
        warnings.append(
            f"The SPICE model covers only {_span(fit.band)} of {_span(asked)}: the device's response lasts too long"
            " for more. Export other bands one at a time."
        )
    if not fit.error_db <= ERROR_LIMIT_DB:
        alone = f" In S21 alone it is {fit.transmission_error_db:.1f} dB." if len(modes.ports) == 2 else ""
        warnings.append(
            f"The SPICE model's error is {fit.error_db:.1f} dB relative to {peak}, which misses {ERROR_LIMIT_DB:g} dB."
            f"{alone} Export a narrower band, or use the Touchstone file."
        )
    identifier, pins = safe_name(name), " ".join(pin for pair in pin_names(device.balanced) for pin in pair)
    nodes = "; ".join(" and ".join(map(_inert, pair)) for pair in device.terminals)
    notes = [
        f"Written by sawbench {__version__}",
        *([f"Device: {_inert(device.name)}"] if device.name else []),
        *([f"Model: {model}"] if model else []),
        f"Pins: {pins}. Matching is included, for {' and '.join(f'{p.impedance:g}' for p in device.ports)}"
        " ohm. The source and the load are not.",
        f"The die's nodes behind them: {nodes}.",
        f"Valid band: {_span(fit.band)}. Outside it the circuit is passive, but is not the device.",
        f"Error: {fit.error_db:.1f} dB relative to {peak}. This is the worst of all S-parameters at"
        f" {fit.checked} frequencies, every second one of which the fit did not use.",
        f"Transient analysis: use the trapezoidal method and a maximum step of {_step(fit.die.poles, fit.band):.2g} s."
        " A step h lowers the response in frequency by the share (2 pi f h)^2 / 12.",
        *(f"Warning: {_inert(warning)}" for warning in warnings),
    ]
    lines = [
        *(line for note in notes for line in textwrap.wrap(note, 110, initial_indent="* ", subsequent_indent="*   ")),
        f".subckt {identifier} {pins}",
        *element_lines(fit, device.balanced, modes.common),
        f".ends {identifier}",
    ]
    return Subcircuit("\n".join(lines) + "\n", fit.band, fit.error_db, tuple(warnings), identifier)


def _step(poles: ComplexArray, band: tuple[float, float]) -> float:
    """Return the time step that shifts the response by a tenth of the half-width of its sharpest pole."""
    share = np.min(-poles.real / np.maximum(poles.imag, band[0])) / 10
    return min(math.sqrt(12 * share) / (2 * math.pi), 1 / 30) / band[1]


def _span(band: tuple[float, float]) -> str:
    return f"{band[0] / 1e6:.9g} to {band[1] / 1e6:.9g} MHz"


def _inert(text: str) -> str:
    """Return one short line of ASCII, without the marks that continue a line or start a command in some SPICE."""
    line = " ".join(blanked(text[:400]).split())
    return re.sub(r"[^\w ,.:;'()\[\]/%+-]", "_", unicodedata.normalize("NFKD", line).encode("ascii", "ignore").decode())
