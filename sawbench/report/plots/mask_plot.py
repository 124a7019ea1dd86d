"""A mask, to scale."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from sawbench.arrays import IntArray
from sawbench.geometry.nodes import GROUND
from sawbench.layout import Mask
from sawbench.report.plots.drawing import EARLIER, FONT_SIZE, INK, MISSED, MUTED, SECOND, TRACE, legend, style

_COLOURS = {"live": SECOND, "ground": TRACE, "floating": MUTED}
_ABSORBER = "#d5dbe1"
_RESOLVED = 250
"""Electrodes closer than the die's length over this are drawn as a tint, since they would alias."""
_COLUMNS = 400
_LARGE_PAD = 100
"""A pad holds its name if half its side is more than the picture's length over this."""
_MOST_LABELS = 100
_LONGEST_LABEL = 20


def plot_layout(axes: Axes, mask: Mask) -> None:
    """Draw the die from above. Where live and ground fingers are too fine to show, their overlap is the darker tint."""
    scale = mask.options.grid * 1e3
    (left, bottom), (right, top) = mask.outline[0, [0, 2]]
    extent, labelled = max(right - left, 2 * (top - bottom)), set()

    def fill(polygons: IntArray, face: object, label: str = "", edge: str = "none") -> None:
        if len(polygons):
            shown = label if label and label not in labelled else "_"
            labelled.add(label)
            drawn = PolyCollection(
                list(polygons * scale), facecolors=face, edgecolors=edge, linewidths=0.7, label=shown
            )
            axes.add_collection(drawn)

    fill(mask.outline, "none", edge=EARLIER)
    for metal in sorted(mask.metal, key=lambda each: each.electrodes):
        colour, polygons = _COLOURS[metal.role], metal.polygons
        count = len(polygons)
        if metal.electrodes and count > 4 and np.ptp(polygons[:, 0, 0]) / count < extent / _RESOLVED:
            fill(_envelope(polygons), to_rgba(colour, 0.45), "Floating" if metal.role == "floating" else "")
        else:
            fill(polygons, colour, metal.role.capitalize())
    for mark in mask.marks:
        fill(mark, MUTED)
    fill(mask.absorbers, to_rgba(_ABSORBER, 0.7), "Absorber")
    fill(np.array([pad.polygon for pad in mask.pads]), "none", "Pad", INK)
    # One box for each stretch of the track is all that can be seen.
    _, seen = np.unique(mask.markers[:, ::2].reshape(-1, 4) * _COLUMNS // extent, axis=0, return_index=True)
    fill(mask.markers[seen], "none", "Violation", MISSED)
    _label_pads(axes, mask, scale)
    room = 0.02 * (right - left) * scale
    axes.update_datalim([(left * scale - room, bottom * scale - room), (right * scale + room, top * scale + room)])
    axes.margins(0, 0.06)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    style(axes, "Along the track (mm)", "Across (mm)", grid=False)
    legend(axes)


def _envelope(polygons: IntArray) -> IntArray:
    """Return one outline around a row of electrodes."""
    if polygons.shape[1] > 4:  # They lean, and have their right side first.
        return np.concatenate([polygons[-1, 1:5], polygons[0, 5:], polygons[0, :1]])[None]
    firsts = np.arange(0, len(polygons) - 3, max(4, len(polygons) // _COLUMNS))
    x = np.repeat(np.append(polygons[firsts, 0, 0], polygons[-1, 1, 0]), 2)[1:-1]
    low = np.repeat(np.minimum.reduceat(polygons[:, 0, 1], firsts), 2)
    high = np.repeat(np.maximum.reduceat(polygons[:, 2, 1], firsts), 2)
    return np.concatenate([np.column_stack([x, low]), np.column_stack([x, high])[::-1]])[None]


def _label_pads(axes: Axes, mask: Mask, scale: float) -> None:
    """Name each pad: on itself if it is large enough, and otherwise on its outer side."""
    middle, extent = mask.outline[0].mean(axis=0) * scale, max(mask.size[0], 2 * mask.size[1]) * 1e3
    probed = mask.options.pads == "gsg"
    for pad in mask.pads[:_MOST_LABELS]:
        if probed and pad.node == GROUND:
            continue
        x, y = pad.polygon.mean(axis=0) * scale
        reach = np.ptp(pad.polygon[:, 1]) * scale / 2
        side = 0 if reach > extent / _LARGE_PAD else 1 if probed or y > middle[1] else -1
        axes.annotate(
            "".join(filter(str.isprintable, pad.node))[:_LONGEST_LABEL],
            (x, y + side * (reach + probed * mask.options.probe_pitch * 1e3)),
            xytext=(0, 2 * side),
            textcoords="offset points",
            size=FONT_SIZE - 1,
            color=INK,
            ha="center",
            va=("center", "bottom", "top")[side],
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5},
            parse_math=False,
        )
