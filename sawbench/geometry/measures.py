"""Distances and sizes that follow from a die's elements. Lengths are in metres."""

import numpy as np

from sawbench.geometry.die import Die
from sawbench.geometry.elements import Transducer
from sawbench.geometry.nodes import GROUND
from sawbench.geometry.strays import StrayResistance, Strays
from sawbench.geometry.strips import Strips
from sawbench.geometry.track import Array, Driven, Track


def placed_transducers(track: Track) -> list[tuple[float, Driven]]:
    """Return each transducer after the position of its left edge, in the middle of the aperture."""
    middle = track.channel(0.5)
    pairs = zip(middle.starts, middle.elements, strict=True)
    return [(start, element) for start, element in pairs if isinstance(element, Driven)]


def port_of(die: Die, nodes: tuple[str, str]) -> int:
    """Return the number of the one port whose pins a transducer on these nodes touches, or else 0."""
    ports = [number for number, pair in enumerate(die.terminals, start=1) if set(pair) & set(nodes) - {GROUND}]
    return ports[0] if len(ports) == 1 else 0


def wired_strays(die: Die) -> Strays:
    """Return those of a die's strays whose nodes and transducers it has. An edit may have left others behind."""

    def has(bar: StrayResistance) -> bool:
        transducers = die.tracks[bar.track].transducers if bar.track < len(die.tracks) else ()
        return all(number < len(transducers) and bar.node in transducers[number].nodes for number in bar.transducers)

    nodes = {*die.nodes, GROUND}
    capacitances = tuple(each for each in die.strays.capacitances if nodes.issuperset(each.nodes))
    return Strays(capacitances, tuple(filter(has, die.strays.resistances)))


def stray_feedthrough(die: Die) -> float:
    """Return the strays' capacitance in F from the first port to the second, or 0 with one port.

    A balanced port counts by half the difference of its pins, which a symmetric die cancels.
    """
    if len(die.ports) < 2:
        return 0.0
    first, second = (
        {
            node: sign * (1 if GROUND in pair else 0.5)
            for node, sign in zip(pair, (1, -1), strict=True)
            if node != GROUND
        }
        for pair in die.terminals[:2]
    )

    def across(volts: dict[str, float], nodes: tuple[str, str]) -> float:
        return volts.get(nodes[0], 0.0) - volts.get(nodes[1], 0.0)

    return abs(sum(c.value * across(first, c.nodes) * across(second, c.nodes) for c in die.strays.capacitances))


def transit_time(die: Die) -> float:
    """Return the time in s from the centre of the input to that of the output, or 0 if no track holds both."""
    for track in die.tracks:
        centres = {port_of(die, each.nodes): start + each.length / 2 for start, each in placed_transducers(track)}
        if 1 in centres and 2 in centres:
            return abs(centres[2] - centres[1]) / die.substrate.velocity
    return 0.0


def line_and_space(array: Array) -> tuple[float, float]:
    """Return an array's narrowest line and narrowest space, taking a chirp at its mean pitch."""
    if isinstance(array, Strips):
        centres, widths = array.strip_centres, array.strip_widths
        spaces = np.diff(centres) - (widths[1:] + widths[:-1]) / 2
        return float(widths.min()), float(spaces.min(initial=array.length))
    pitch = array.length / array.electrodes
    return array.metallization * pitch, (1 - array.metallization) * pitch


def narrowest_feature(die: Die) -> float:
    """Return the width of the narrowest line or space; in a slanted track or a chirp, at its fine end."""

    def finest(array: Array) -> float:
        """Over the mean."""
        chirped = isinstance(array, Transducer) and array.end_pitch
        return float(array.strip_widths.min() / array.strip_widths.mean()) if chirped else 1.0

    return min(
        min(line_and_space(element)) * finest(element) * min(slant)
        for track in die.tracks
        for element, slant in zip(track.elements, track.slants, strict=True)
        if isinstance(element, Array)
    )
