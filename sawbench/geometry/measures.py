"""Distances and sizes that follow from a device's elements. Lengths are in metres."""

from sawbench.geometry.device import Device
from sawbench.geometry.elements import Shield, Space, Transducer


def placed_transducers(device: Device) -> list[tuple[float, Transducer]]:
    """Return each transducer after the position of its left edge."""
    pairs = zip(device.starts, device.elements, strict=True)
    return [(start, element) for start, element in pairs if isinstance(element, Transducer)]


def transit_time(device: Device) -> float:
    """Return the time in s from the centre of the input to that of the output, or 0 for a one-port."""
    centres = {each.port: start + each.length / 2 for start, each in placed_transducers(device)}
    return abs(centres.get(2, centres[1]) - centres[1]) / device.substrate.velocity


def strip_arrays(device: Device) -> list[tuple[float, float]]:
    """Return the mean pitch and the metallization of each transducer, grating and coupler."""
    arrays = (each for each in device.elements if not isinstance(each, Space | Shield))
    return [(each.length / each.electrodes, each.metallization) for each in arrays]


def narrowest_feature(device: Device) -> float:
    """Return the width of the narrowest line or space, taking a chirp at its mean pitch."""
    return min(min(share, 1 - share) * pitch for pitch, share in strip_arrays(device))
