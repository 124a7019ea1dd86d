"""The whole mask of a device."""

from dataclasses import dataclass

import numpy as np

from sawbench.arrays import IntArray
from sawbench.geometry import Coupler, Device, Shield, Space
from sawbench.layout.electrodes import Drawn, draw_elements
from sawbench.layout.options import MaskOptions
from sawbench.layout.rules import Sizes, Violation, measure, violations
from sawbench.layout.shapes import Metal, Pad, boxes, steps
from sawbench.layout.wiring import draw_wiring

_NONE = np.empty((0, 4, 2), dtype=np.int64)
_NOTABLE_RESISTANCE = 5.0
"""In ohm: it costs 0.4 dB in a 50 ohm line."""


@dataclass(frozen=True, eq=False)
class Mask:
    """Polygons are in steps of `options.grid`, from the left end of the first track's lower edge."""

    name: str
    options: MaskOptions
    metal: tuple[Metal, ...]
    pads: tuple[Pad, ...]
    absorbers: IntArray
    outline: IntArray
    markers: IntArray
    """A box around the electrodes of each violation."""
    violations: tuple[Violation, ...]
    warnings: tuple[str, ...]
    finest_line: float
    """As drawn, m."""
    finest_space: float
    wiring_resistance: tuple[float, ...]
    """Of each port's bus bars and leads in the device's own metal, ohm. An estimate, from counting squares."""

    @property
    def size(self) -> tuple[float, float]:
        """The die's length and width, m."""
        length, width = np.ptp(self.outline[0], axis=0) * self.options.grid
        return float(length), float(width)


def draw_mask(device: Device, options: MaskOptions | None = None) -> Mask:
    """Lay out a device. Features below the minimum line or space are listed; what cannot be drawn is an InputError."""
    options = options or MaskOptions()
    grid = options.grid
    longest = max(transducer.length for transducer in device.transducers)
    bus_bar = max(2, steps(options.bus_bar or min(max(device.aperture / 10, longest / 20, 20e-6), 500e-6), grid))
    drawn = draw_elements(device, options, bus_bar)
    absorbers = _absorbers(device, drawn, options)
    along = [0, steps(device.length, grid), drawn[0].left[0], drawn[-1].right[-1], *absorbers[..., 0].flat]
    ends = int(min(along)), int(max(along))
    wiring = draw_wiring(drawn, options, bus_bar, ends)
    corners = np.concatenate([each.reshape(-1, 2) for each in (absorbers, *(m.polygons for m in wiring.metal))])
    (left, bottom), (right, top), margin = corners.min(axis=0), corners.max(axis=0), steps(options.margin, grid)
    measured = [
        *measure(drawn),
        Sizes("line", None, np.array([min(bus_bar, wiring.line)])),
        Sizes("space", None, np.array([wiring.space])),
    ]
    found = tuple(violations(measured, options))
    lines = np.concatenate([sizes.values for sizes in measured if sizes.feature == "line"])
    spaces = np.concatenate([sizes.values for sizes in measured if sizes.feature != "line"])
    sheet = device.metal.resistivity / device.thickness
    resistances = tuple(sheet * wiring.squares[port + 1] for port in range(len(device.ports)))
    lossy = [
        f"the bus bars and leads of port {port} add about {ohms:.2g} ohm in series, which the simulation leaves out; "
        "thicken or widen them, or put that resistor first in the port's matching to see what it does"
        for port, ohms in enumerate(resistances, start=1)
        if ohms > _NOTABLE_RESISTANCE
    ]
    return Mask(
        name=device.name if options.name is None else options.name,
        options=options,
        metal=(*(metal for each in drawn for metal in each.metal), *wiring.metal),
        pads=wiring.pads,
        absorbers=absorbers,
        outline=boxes(min(left, ends[0]) - margin, bottom - margin, max(right, ends[1]) + margin, top + margin),
        markers=_markers(drawn, found),
        violations=found,
        warnings=(*(each.warning for each in drawn if each.warning), *wiring.warnings, *lossy),
        finest_line=int(lines.min()) * grid,
        finest_space=int(spaces.min()) * grid,
        wiring_resistance=resistances,
    )


def _absorbers(device: Device, drawn: list[Drawn], options: MaskOptions) -> IntArray:
    """Return an area beyond each end of the track, and one in the idle track on each side of a coupler.

    The edge that the wave meets at each end is slanted, so that its echo cancels across the aperture.
    """
    pitch = max(element.pitch for element in device.elements if not isinstance(element, Space | Shield))
    length = steps(max(300e-6, 40 * pitch) if options.absorber is None else options.absorber, options.grid)
    if not length:
        return _NONE
    clear, slant = length // 4, length // 3
    bottom, top = min(each.bottom for each in drawn), max(each.top for each in drawn)
    first = min(0, int(drawn[0].left[0])) - clear
    last = max(steps(device.length, options.grid), int(drawn[-1].right[-1])) + clear
    areas = boxes([first - length, last], bottom, [first, last + length], top)
    areas[0, 1, 0] -= slant
    areas[1, 0, 0] += slant
    for at, coupler in enumerate(drawn):
        if isinstance(coupler.element, Coupler):
            below = min((each.bottom for each in drawn[:at]), default=0)
            above = max((each.top for each in drawn[at + 1 :]), default=0)
            for x0, y0, x1, y1 in (
                (first + clear, bottom, coupler.left[0] - clear, below - (below - bottom) // 10),
                (coupler.right[-1] + clear, above + (top - above) // 10, last - clear, top),
            ):
                if x0 < x1 and y0 < y1:
                    areas = np.concatenate([areas, boxes(x0, y0, x1, y1)])
    return areas


def _markers(drawn: list[Drawn], found: tuple[Violation, ...]) -> IntArray:
    by_index = {each.index: each for each in drawn}
    runs = [(by_index[each.element], each.electrodes) for each in found if each.element is not None]
    sides = [(each.left[run[0]], each.bottom, each.right[run[-1]], each.top) for each, run in runs]
    return boxes(*np.array(sides).T) if sides else _NONE
