"""A device read back from the polygons of a GDSII file, knowing only the layers and the aperture."""

from dataclasses import dataclass
from functools import partial

import gdstk
import numpy as np

from sawbench import Shield, Space, Strips, Track

NM = 1e-3
UM = 1e-6
"""The first is in um, and the second in m."""
MARKS = 7


@dataclass
class Net:
    polygon: gdstk.Polygon
    pins: set


def read_cell(path):
    (cell,) = gdstk.read_gds(str(path)).cells
    return cell


def on_layer(cell, layer, datatype=0):
    return cell.get_polygons(layer=layer, datatype=datatype)


def nets(cell, layer=1, etch=0.0):
    """Return each connected piece of the circuit, after an etch that narrows lines by `etch` um, with its labels."""
    merged = gdstk.boolean(on_layer(cell, layer), on_layer(cell, MARKS), "not", precision=NM / 10)
    if etch:
        merged = gdstk.offset(merged, -etch / 2, use_union=True, precision=NM / 10)
    return [Net(each, {label.text for label in cell.labels if each.contain(label.origin)}) for each in merged]


def electrodes(found, floor, aperture, left=-np.inf, right=np.inf):
    """Return the centre, width and pieces (bottom, top, pins) of each electrode in a track, in um."""
    window = gdstk.rectangle((max(left, -1e6), floor), (min(right, 1e6), floor + aperture))
    columns = {}
    for net in found:
        for piece in gdstk.boolean(net.polygon, window, "and", precision=NM / 10):
            (x0, y0), (x1, y1) = piece.bounding_box()
            columns.setdefault((round(x0, 4), round(x1, 4)), []).append((y0 - floor, y1 - floor, net.pins))
    return [((x0 + x1) / 2, x1 - x0, sorted(pieces)) for (x0, x1), pieces in sorted(columns.items())]


def break_of(pieces, aperture):
    """Return the share of the aperture on the live side of an electrode's cut."""
    if len(pieces) == 2:
        return 1 - (pieces[0][1] + pieces[1][0]) / 2 / aperture
    return float(bool(pieces[0][2] & {"in", "out"}))


def two_rows_of_strips(found, aperture, shielded):
    """Return the track of an input row and an output row, from two cuts along it. `aperture` is in m."""
    cuts = [electrodes(found, share * aperture / UM - 5 * NM, 10 * NM) for share in (0.25, 0.75)]
    lower, upper = (np.array([each[:2] for each in cut]).T * UM for cut in cuts)
    (centres, widths), leans = (lower + upper) / 2, 2 * (upper - lower)[0]
    split = int(np.argmax(widths) if shielded else np.argmax(np.diff(centres)) + 1)
    elements, edges = [], []
    for own, pin in ((slice(split), "in"), (slice(split + shielded, None), "out")):
        left, right = centres[own][0] - widths[own][0], centres[own][-1] + widths[own][-1]
        lean = np.polynomial.Polynomial.fit(centres[own], leans[own], 1)
        signs = "".join("+" if pin in pieces[0][2] else "-" for *_, pieces in cuts[0][own])
        row = {"signs": signs, "widths": widths[own], "centres": centres[own] - left, "row_length": right - left}
        elements.append(partial(Strips, nodes=(pin, "gnd"), **row))
        edges += [(left, lean(left)), (right, lean(right))]
    if shielded:
        middle, half = (
            np.array([centres[split], leans[split]]),
            np.array([widths[split] / 2, (upper - lower)[1, split]]),
        )
        elements.insert(1, partial(Shield, widths[split]))
        edges[2:2] = [middle - half, middle + half]
    lengths, growths = np.diff(edges, axis=0).T
    makers = [partial(Space, length) if n % 2 else elements[n // 2] for n, length in enumerate(lengths)]
    slants = [(1 - each / 2, 1 + each / 2) if abs(each) > 1e-5 else None for each in growths / lengths]
    return Track(aperture=aperture, elements=[make(slant=slant) for make, slant in zip(makers, slants, strict=True)])
