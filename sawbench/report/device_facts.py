"""A device as rows of text for the tables of a report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sawbench.geometry import Die, Track, Transducer
from sawbench.geometry.measures import narrowest_feature, port_of
from sawbench.geometry.track import Driven
from sawbench.materials import Substrate

_CONSTANTS = (
    ("velocity", "Free-surface velocity", 1.0, "m/s"),
    ("k2", "Coupling K²", 100.0, "%"),
    ("permittivity", "Effective permittivity", 1.0, "ε₀"),
    ("viscous_loss", "Viscous loss at 1 GHz", 1.0, "dB/µs"),
    ("air_loss", "Air loading at 1 GHz", 1.0, "dB/µs"),
    ("anisotropy", "Diffraction parameter γ", 1.0, ""),
    ("power_flow_angle", "Power-flow angle", 180 / math.pi, "deg"),
    ("mechanical_reflection", "Mechanical reflection, aluminium", 1.0, "h/λ"),
    ("tcd", "Temperature coefficient of delay", 1e6, "ppm/K"),
)


@dataclass(frozen=True)
class Constant:
    name: str
    value: str
    status: str
    source: str


def substrate_constants(substrate: Substrate) -> list[Constant]:
    """List the constants with how far each can be trusted. One with no recorded source is the user's."""
    origins = {origin.key: (origin.status, origin.source) for origin in substrate.provenance}
    return [
        Constant(name, "not known", "", "")
        if (value := getattr(substrate, key)) is None
        else Constant(name, f"{value * scale:.5g} {unit}", *origins.get(key, ("user", "")))
        for key, name, scale, unit in _CONSTANTS
    ]


def dimensions(device: Die) -> list[tuple[str, str]]:
    apertures, track = sorted(each.aperture for each in device.tracks), device.tracks[0]
    between = [("Between the transducers", _between_rows(track))] if len(apertures) == 1 < len(track.rows) else []
    return [
        ("Track length, without absorbers" if len(apertures) == 1 else "Longest track", length(device.length)),
        ("Aperture", " to ".join(dict.fromkeys(map(length, (apertures[0], apertures[-1]))))),
        *between,
        ("Finest line or space", length(narrowest_feature(device))),
        ("Electrodes", f"{device.electrodes:,}"),
        ("Metal", f"{device.metal.name}, {device.thickness * 1e9:.4g} nm"),
    ]


def _between_rows(track: Track) -> str:
    """A slanted track has one length at each edge of its aperture."""
    edges = (track.channel(share).elements[track.rows[0][0] : track.rows[-1][0]] for share in (0.0, 1.0))
    lengths = sorted(sum(each.length for each in edge if not isinstance(each, Driven)) for edge in edges)
    return " to ".join(dict.fromkeys(map(length, lengths)))


def transducer_rows(device: Die, weightings: Sequence[str]) -> list[tuple[str, ...]]:
    """Return a heading row, then one row to a property with one column to a transducer."""
    ports = [(each, port_of(device, each.nodes)) for each in device.transducers if isinstance(each, Transducer)]
    columns = [_transducer_facts(each, port, weightings[port - 1]) for each, port in ports]
    return [(name, *(column[name] for column in columns)) for name in columns[0]]


def length(metres: float) -> str:
    return f"{metres * 1e3:.4g} mm" if metres >= 1e-3 else f"{metres * 1e6:.4g} µm"


def _transducer_facts(transducer: Transducer, port: int, weighting: str) -> dict[str, str]:
    line = transducer.pitch * transducer.metallization
    return {
        "Transducer": "Input" if port == 1 else "Output",
        "Weighting": weighting,
        "Electrodes": f"{transducer.electrodes:,}",
        "Pitch": f"{transducer.pitch * 1e6:.6g} µm",
        "Line width": length(line),
        "Length": length(transducer.length),
        "Metallization": f"{transducer.metallization:.3g}",
    }
