"""The strays of a die's mask, as values that a circuit can take."""

from collections.abc import Iterator
from itertools import combinations

from sawbench.errors import require_between
from sawbench.geometry import Die
from sawbench.geometry.nodes import GROUND
from sawbench.geometry.strays import StrayCapacitance, StrayResistance, Strays
from sawbench.geometry.track import Driven
from sawbench.layout.floor_plan import FloorPlan, floor_plan
from sawbench.layout.options import MaskOptions
from sawbench.layout.strays.capacitance import node_capacitance, with_ground
from sawbench.layout.strays.panels import Mesh
from sawbench.threads import one_thread

WAFER = 0.5e-3
"""The usual thickness, m."""
WAFERS = (1e-5, 0.1)


@one_thread()
def extract_strays(
    die: Die, options: MaskOptions | None = None, *, wafer: float = WAFER, fineness: float | None = None
) -> Strays:
    """Return the strays of the mask that `draw_mask` gives, on a wafer of that thickness with a grounded back.

    The wafer is endless and isotropic, with the substrate's effective permittivity, and has air above it. Twice the
    `fineness` makes about twice the panels each way. By default it is 2, and less where that keeps a die of many
    elements near 1,000 panels.
    """
    require_between("wafer", wafer, *WAFERS, "m")
    if fineness is None:
        fineness = min(max(3.7 / len(die.arrays) ** 0.45, 0.3), 2.0)
    require_between("fineness", fineness, 0.25, 8.0)
    options = options or MaskOptions()
    plan = floor_plan(die, options)
    matrix = node_capacitance(die, plan, options.grid, Mesh(wafer, fineness))
    live = {node: at for at, node in enumerate(with_ground(die)) if node != GROUND}
    between = {(a, b): -matrix[live[a], live[b]] for a, b in combinations(live, 2)}
    between |= {(node, GROUND): matrix[at, list(live.values())].sum() for node, at in live.items()}
    return Strays(
        tuple(StrayCapacitance(nodes, _rounded(value)) for nodes, value in between.items()),
        tuple(sorted(_bus_bars(die, plan), key=lambda each: (each.track, each.transducers))),
    )


def _bus_bars(die: Die, plan: FloorPlan) -> Iterator[StrayResistance]:
    """Each runs from the nearest pad, or from the junction of a node that has none.

    A lead that several bus bars share counts in full for each, and couples none of them.
    """
    for terminal, squares in plan.wiring.squares.items():
        if driven := [each for each in terminal.bar.elements if each.tips] if terminal.bar else []:
            track = driven[0].track
            places = [place for place, each in enumerate(die.tracks[track].elements) if isinstance(each, Driven)]
            numbers = tuple(places.index(each.index) for each in driven)
            ohms = squares * die.metal.resistivity / die.thickness
            yield StrayResistance(terminal.net.node, track, numbers, _rounded(ohms))


def _rounded(value: float) -> float:
    """Four digits are more than the method holds, and keep a device file readable."""
    return float(f"{value:.4g}")
