"""Checks, bands and matching in the words and units that reports and the terminal share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from sawbench.analysis.limits import Band, Spurious
from sawbench.analysis.verdict import Check, Quantity
from sawbench.geometry.ports import PART_UNITS, MatchingPart, Transformer

NO_LIMIT = "the specification sets no limit to miss; give ripple, max_loss or a stopband"

_QUANTITIES: dict[Quantity, tuple[str, str, float, int]] = {
    # name, unit, units to the SI unit, decimals
    "max_loss": ("insertion loss", "dB", 1.0, 2),
    "ripple": ("ripple", "dB", 1.0, 2),
    "phase_ripple": ("phase ripple", "deg", 180 / math.pi, 2),
    "delay_ripple": ("delay ripple", "ns", 1e9, 1),
    "rejection": ("rejection", "dB", 1.0, 1),
    "attenuation": ("attenuation", "dB", 1.0, 1),
    "max_attenuation": ("worst loss", "dB", 1.0, 2),
    "within": ("fall from peak", "dB", 1.0, 2),
    "max_delay": ("group delay", "ns", 1e9, 1),
    "return_loss": ("return loss", "dB", 1.0, 1),
    "vswr": ("VSWR", "", 1.0, 2),
    "amplitude_balance": ("amplitude balance", "dB", 1.0, 2),
    "phase_balance": ("phase balance", "deg", 180 / math.pi, 2),
    "isolation": ("isolation", "dB", 1.0, 1),
    "spurious": ("echo rejection", "dB", 1.0, 1),
    "tolerance": ("frequency error", "kHz", 1e-3, 1),
    "max_resistance": ("resistance", "ohm", 1.0, 1),
    "min_q": ("unloaded Q", "", 1.0, 0),
    "max_capacitance": ("static capacitance", "pF", 1e12, 2),
    "max_length": ("track length", "mm", 1e3, 3),
    "max_width": ("die width", "mm", 1e3, 3),
}
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_MAX_DECIMALS = 17


@dataclass(frozen=True)
class CheckRow:
    """One check as plain ASCII text, which any terminal can print."""

    band: str
    quantity: str
    limit: str
    value: str
    margin: str
    passed: bool


def check_row(check: Check) -> CheckRow:
    """Word a check. A narrow miss gets as many decimals as it takes to show."""
    name, unit, scale, decimals = _QUANTITIES[check.quantity]
    close = check.margin is not None and abs(check.margin) < 1e-3 * check.limit
    limit = float(f"{check.limit * scale:.{10 if close else 5}g}")
    bound = f"{'min' if check.is_minimum else 'max'} {limit:.10g} {unit}".rstrip()
    band = f"{check.key.rpartition('.')[0]} {describe_band(check.band)}".lstrip()  # a duplexer's keys name their path
    if check.value is None or check.margin is None:
        return CheckRow(band, name, bound, "not covered", "unknown", False)
    value, margin = check.value * scale, check.margin * scale
    sense = 1 if check.is_minimum else -1
    while decimals < _MAX_DECIMALS:
        looks_met = sense * (round(value, decimals) - limit) >= 0
        if looks_met == check.passed and (check.passed or round(margin, decimals) < 0):
            break
        decimals += 1
    shown = f"{value:.{decimals}f} {unit}".rstrip(), f"{margin:+.{decimals}f} {unit}".rstrip()
    if check.capped:
        shown = f"over {value:.0f} {unit}", f"over {margin:+.0f} {unit}"
    return CheckRow(band, name, bound, *shown, check.passed)


def attainable_limit(check: Check) -> str:
    """Word the value found as a limit that it meets, rounded to the safe side."""
    _, unit, scale, decimals = _QUANTITIES[check.quantity]
    if check.value is None:
        return "what the data covers"
    safe = math.floor if check.is_minimum else math.ceil
    return f"{safe(check.value * scale * 10**decimals) / 10**decimals:.{decimals}f} {unit}".rstrip()


def display_unit(check: Check) -> tuple[str, float]:
    """Return the unit in which a limit is shown, and the factor that converts to it."""
    return _QUANTITIES[check.quantity][1:3]


def describe_band(band: Band | Spurious) -> str:
    """Word a band or a window of time, with its own range of temperature if it has one."""
    scale, unit = (1e6, "us") if isinstance(band, Spurious) else (1e-6, "MHz")
    words = f"{describe_range((band.start * scale, band.stop * scale))} {unit}"
    own = getattr(band, "temperature", None)
    return f"{words}, {describe_range(own)} degC" if own else words


def describe_range(ends: tuple[float, float]) -> str:
    return " to ".join(f"{end:.10g}" for end in dict.fromkeys(ends))


def describe_matching(parts: Iterable[MatchingPart]) -> str:
    """Word matching parts from the die outward: "series 240 nH (Q 30), shunt 10 pF", or "none"."""
    return ", ".join(_describe_part(part) for part in parts) or "none"


def engineering(value: float, unit: str) -> str:
    """Word a value to four figures with an SI prefix: "240 nH"."""
    rounded = float(f"{value:.4g}")
    exponent = min(max(3 * math.floor(math.log10(abs(rounded)) / 3 + 1e-9), -15), 9) if rounded else 0
    return f"{rounded / 10.0**exponent:.4g} {_PREFIXES[exponent]}{unit}"


def _describe_part(part: MatchingPart) -> str:
    if isinstance(part, Transformer):
        return f"transformer 1:{part.ratio:.4g} (turns, die to port)"
    quality = "" if part.q is None else f" (Q {part.q:.4g})"
    return f"{part.connection} {engineering(part.value, PART_UNITS[part.kind])}{quality}"
