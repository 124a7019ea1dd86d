"""From the variables to a die."""

from dataclasses import replace

import numpy as np

from sawbench.arrays import RealArray
from sawbench.design.unidirectional.channels import Dimensions
from sawbench.design.unidirectional.edges import DrawnRow
from sawbench.design.unidirectional.pair import Pair
from sawbench.geometry import Die, Shield, Space, Strips, Track
from sawbench.geometry.nodes import PORT_NODES, PORT_PINS, NodePair

_DIGITS = 10
"""Lengths are written to a tenth of a nanometre."""


def die_of(pair: Pair, x: RealArray) -> Die:
    """The pair's rows must be drawn."""
    plan, (*edges, track, first, second) = pair.plan, pair.split(x)
    aperture, spaces, scales = Dimensions.of(plan, track)
    ends = plan.spec.input, plan.spec.output
    nodes = [PORT_PINS[side] if port.balanced else PORT_NODES[side] for side, port in enumerate(ends)]
    rows = [_strips(*each) for each in zip(pair.rows, edges, nodes, strict=True) if isinstance(each[0], DrawnRow)]  # type: ignore[arg-type]
    mean = sum(spaces) / 2
    slant = (round(spaces[0] / mean, 7), round(spaces[1] / mean, 7)) if plan.slanted else None
    space = Space(round(mean / (2 if plan.shield else 1), _DIGITS), slant=slant)
    between = (space, Shield(round(plan.shield, _DIGITS)), space) if plan.shield else (space,)
    whole = Track(
        aperture=round(aperture, 8) if plan.spec.layout.aperture is None else plan.spec.layout.aperture,
        elements=(rows[0], *between, rows[1]),
        slant=(round(scales[0], 7), round(scales[1], 7)) if plan.slanted else None,
    )
    ports = (
        replace(matching.port(own), nodes=pins)
        for matching, own, pins in zip(pair.matching, (first, second), nodes, strict=True)
    )
    return replace(plan.surface.die, tracks=(whole,), ports=tuple(ports))


def _strips(row: DrawnRow, x: RealArray, nodes: NodePair) -> Strips:
    centres, widths = row.strips(x)
    signs = "".join(np.where(row.live, "+", "-"))
    if row.mirrored:
        centres, widths, signs = row.length - centres[::-1], widths[::-1], signs[::-1]
    return Strips(
        nodes=nodes,
        signs=signs,
        widths=tuple(round(each, _DIGITS) for each in widths.tolist()),
        centres=tuple(round(each, _DIGITS) for each in centres.tolist()),
        row_length=round(row.length, _DIGITS),
    )
