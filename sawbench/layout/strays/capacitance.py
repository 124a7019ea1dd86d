"""The capacitance between the nodes of a floor plan, beyond that of the fingers."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from sawbench.arrays import RealArray
from sawbench.errors import InputError
from sawbench.geometry import Die, Transducer
from sawbench.geometry.nodes import GROUND
from sawbench.layout.blocks import Block
from sawbench.layout.floor_plan import FloorPlan
from sawbench.layout.shapes import BOTTOM, TOP
from sawbench.layout.strays.moments import slab_capacitance, strip_capacitance
from sawbench.layout.strays.panels import Mesh, Rectangle, disjoint, free_sides, grid
from sawbench.layout.strays.sheets import Sheet

MAX_PANELS = 5000
"""Their matrix and its two factors then take 600 MB."""
_SLIVER = 0.1
"""Of the narrowest bus bar. Thinner pieces of metal are left out."""


@dataclass(eq=False)
class _Metal:
    """Panels and their potentials. A conductor is a node's name, or any other key if it floats."""

    conductors: dict[Hashable, int]
    panels: list[RealArray] = field(default_factory=list)
    shares: list[list[tuple[int, RealArray | float]]] = field(default_factory=list)

    def add(self, panels: RealArray, *shares: tuple[Hashable, RealArray | float]) -> None:
        self.panels.append(panels)
        self.shares.append([(self.conductors.setdefault(key, len(self.conductors)), share) for key, share in shares])

    def potentials(self) -> RealArray:
        ends = np.cumsum([0, *map(len, self.panels)])
        potentials = np.zeros((ends[-1], len(self.conductors)))
        for (start, stop), shares in zip(pairwise(ends), self.shares, strict=True):
            for conductor, share in shares:
                potentials[start:stop, conductor] += share
        return potentials


def with_ground(die: Die) -> tuple[str, ...]:
    """Return the nodes of the mask. A shield is grounded even where no transducer or port is."""
    return tuple(dict.fromkeys((*die.nodes, GROUND)))


def node_capacitance(die: Die, plan: FloorPlan, step: float, mesh: Mesh) -> RealArray:
    """Return the Maxwell matrix in F over `with_ground`. Its rows sum to the capacitance to the wafer's back."""
    count, permittivity = len(nodes := with_ground(die)), die.substrate.permittivity
    metal, local = _Metal({node: at for at, node in enumerate(nodes)}), np.zeros((count, count))
    solids: dict[Hashable, list[Rectangle]] = defaultdict(list)
    for node, (x0, y0, x1, y1) in plan.wires:
        if node is not None:
            solids[node].append((min(x0, x1) * step, min(y0, y1) * step, max(x0, x1) * step, max(y0, y1) * step))
    for block, origin in plan.placed:
        sheets = {each.index: Sheet(each, origin, step) for each in block.drawn}
        for row in die.tracks[block.track].rows:
            if wired := [sheets[index] for index in row if np.any(sheets[index].drawn.joined or False)]:
                local += _add_transducers(metal, block, wired, mesh, die)
        for index, sheet in sheets.items():
            if not sheet.drawn.bars or (sheet.drawn.joined and not np.any(sheet.drawn.joined)):
                _add_open_strips(metal, sheet, mesh)
            elif not sheet.drawn.joined:
                solids[block.nodes[index][BOTTOM] or sheet] += _film(sheet, block, mesh)
    _add_solids(metal, solids, mesh, _SLIVER * step * min(block.bus_bar for block in plan.blocks))
    if len(panels := np.concatenate(metal.panels)) > MAX_PANELS:
        problem = f"needs {len(panels):,} panels for the strays of its mask; the limit is {MAX_PANELS:,}"
        raise InputError(problem, "track")
    full = slab_capacitance(panels, metal.potentials(), permittivity, mesh.wafer)
    floating = np.linalg.solve(full[count:, count:], full[count:, :count])
    return np.asarray(full[:count, :count] - full[:count, count:] @ floating + local)


def _add_transducers(metal: _Metal, block: Block, row: list[Sheet], mesh: Mesh, die: Die) -> RealArray:
    """Add transducers that are one row of strips, and return the correction that their panels need.

    The acoustic models hold the whole charge of the row as endless strips. The panels hold its smooth part again, so
    that part, solved on the same columns, comes off.
    """
    size, permittivity = len(with_ground(die)), die.substrate.permittivity
    shaped = any(isinstance(each.drawn.element, Transducer) and each.drawn.element.apodized for each in row)
    ys, correction = row[0].rows(mesh, shaped), np.zeros((size, size))
    spans, potentials = [], []
    for sheet in row:
        lower, upper = (block.nodes[sheet.drawn.index][side] for side in (BOTTOM, TOP))
        low, high = np.eye(size)[[metal.conductors[lower], metal.conductors[upper]]]
        columns, xs = sheet.columns(ys, mesh)
        shares = sheet.upper_shares(columns, ys)
        metal.add(grid(xs, ys), (lower, 1 - shares.ravel()), (upper, shares.ravel()))
        tips = sheet.tip_capacitance(ys, block.bus_bar * sheet.step, permittivity)
        correction += tips * np.outer(high - low, high - low)
        spans.append(np.stack([xs[:, :-1], xs[:, 1:]], axis=-1))
        potentials.append(low + shares[..., None] * (high - low))
    for height, span, potential in zip(np.diff(ys), np.hstack(spans), np.hstack(potentials), strict=True):
        correction -= height * potential.T @ strip_capacitance(span, permittivity) @ potential
    return correction


def _add_open_strips(metal: _Metal, sheet: Sheet, mesh: Mesh) -> None:
    """Such strips conduct across the track alone, so each column floats by itself."""
    ys = sheet.rows(mesh, False)
    xs = sheet.columns(ys, mesh)[1]
    for at in range(xs.shape[1] - 1):
        metal.add(grid(xs[:, at : at + 2], ys), ((sheet, at), 1.0))


def _film(sheet: Sheet, block: Block, mesh: Mesh) -> Iterator[Rectangle]:
    """Yield a shield or a shorted grating as solid metal, in steps where it leans."""
    ys = sheet.rows(mesh, False) if sheet.drawn.knees else np.array(sheet.heights)
    ends = sheet.ends(ys)
    ys[[0, -1]] = np.add(block.outer[sheet.drawn.aperture], sheet.origin[1]) * sheet.step
    yield from map(tuple, grid(ends, ys).tolist())


def _add_solids(metal: _Metal, solids: dict[Hashable, list[Rectangle]], mesh: Mesh, sliver: float) -> None:
    pieces = {key: np.reshape(disjoint(rectangles, sliver), (-1, 4)) for key, rectangles in solids.items()}
    sheets = np.concatenate(metal.panels)
    for key, own in pieces.items():
        for rectangle, free in zip(own, free_sides(own, np.concatenate([own, sheets]), sliver), strict=True):
            metal.add(mesh.panels(rectangle, free), (key, 1.0))
