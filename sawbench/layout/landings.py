"""The terminals of a block: a landing for each bus bar, and probe pads."""

from collections import Counter

import numpy as np

from sawbench.errors import InputError
from sawbench.geometry import Die
from sawbench.geometry.nodes import GROUND, live_node
from sawbench.layout.blocks import Bar, Block, Gauge, Terminal
from sawbench.layout.shapes import BOTTOM, TOP, Net, Span, apart, centred, hull

_BROAD = 3
"""The widest lead between bus bars, in pads. A wider one would save little resistance and add capacitance."""


def add_landings(blocks: list[Block], gauge: Gauge) -> None:
    """Give every bus bar a slot that has room for a pad, so that the wiring can always end there.

    The slots keep the order of the bars. A lead that has to step aside does so outside those that it passes.
    """
    uses = Counter(bar.net for block in blocks for bar in block.bars)
    for block in blocks:
        for side, edge in enumerate(block.across):
            if bars := [bar for bar in block.bars if bar.side == side]:
                widest = [gauge.pad * (_BROAD if uses[bar.net] > 1 and len(blocks) > 1 else 1) for bar in bars]
                roots = [_root(bars, at, width, gauge.gap) for at, width in enumerate(widest)]
                _fan_out(block, bars, roots, edge, gauge)


def _root(bars: list[Bar], at: int, widest: int, gap: int) -> Span:
    """Return where a lead leaves its bar: at the middle of its transducers, and away from close neighbours."""
    bar = bars[at]
    low, high = bar.span
    most = (high - low) // 4 if high - low > 2 * gap else 0
    for other in bars[max(at - 1, 0) : at + 2]:
        inset = min(max((gap - apart(other.span, bar.span)) // 2, 0), most)
        low, high = low + inset * (other.span < bar.span), high - inset * (other.span > bar.span)
    width = min(widest, high - low)
    wanted = centred(hull([each.span(bar.side) for each in bar.elements if each.tips] or [bar.span]), width)
    start = min(max(wanted[0], low), high - width)
    return start, start + width


def _slots(roots: list[Span], pad: int) -> list[Span]:
    """Return spans half a pad apart or more, with the largest move from the roots as small as it can be."""
    wanted = np.array([centred(root, max(root[1] - root[0], pad)) for root in roots])
    widths = wanted[:, 1] - wanted[:, 0]
    offsets = np.cumsum(widths + pad // 2) - widths
    slack = wanted[:, 0] - offsets
    starts = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) // 2 + offsets
    return list(zip(starts.tolist(), (starts + widths).tolist(), strict=True))


def _fan_out(block: Block, bars: list[Bar], roots: list[Span], edge: int, gauge: Gauge) -> None:
    side, slots = bars[0].side, _slots(roots, gauge.pad)
    outward = 1 if side == TOP else -1
    moves = [
        0 if -apart(root, slot) >= min(root[1] - root[0], gauge.wire) else 1 if slot > root else -1
        for root, slot in zip(roots, slots, strict=True)
    ]
    levels = [0] * len(bars)
    for way, order in ((-1, range(1, len(bars))), (1, range(len(bars) - 2, -1, -1))):
        for at in order:
            if moves[at] == moves[at + way] == way and apart(roots[at + way], hull([roots[at], slots[at]])) < gauge.gap:
                levels[at] = levels[at + way] + 1
    for bar, root, slot, move, level in zip(bars, roots, slots, moves, levels, strict=True):
        # A lead starts inside its bus bar: polygons that only abut can fail to merge.
        y = bar.edge - outward * (block.bus_bar // 2)
        lead = slot if move else (max(root[0], slot[0]), min(root[1], slot[1]))
        squares = _bar_squares(bar, root if move else lead, block.bus_bar)
        if move:
            near = edge + outward * (gauge.gap + level * (gauge.wire + gauge.gap))
            far, (x0, x1) = near + outward * gauge.wire, hull([root, slot])
            block.add(bar.net.node, (root[0], y, root[1], far))
            block.add(bar.net.node, (x0, near, x1, far))
            squares += abs(near - y) / (root[1] - root[0]) + max(apart(root, slot), 0) / gauge.wire + 1
            y = near
        block.along = hull([block.along, slot])
        block.terminals.append(Terminal(bar.net, side, lead, slot, y, squares, bar))


def _bar_squares(bar: Bar, lead: Span, width: int) -> float:
    """Return the loss in a bar that fingers drain evenly, as a resistance. Fed at its middle it is length / 12."""
    low, high = hull([each.span(bar.side) for each in bar.elements if each.tips] or [bar.span])
    arms = (min(max(arm, 0), high - low) for arm in (lead[0] - low, high - lead[1]))
    return (sum(arm**3 for arm in arms) / (3 * (high - low) ** 2) + max(apart(lead, (low, high)), 0)) / width


def add_probes(die: Die, blocks: list[Block], gauge: Gauge, pitch: int) -> None:
    """Put a ground-signal-ground triple beyond the end of each port's track, so that two probes face each other."""
    if len(die.ports) > 2 or any(die.balanced):
        raise InputError('= "gsg" serves one or two grounded ports; use "bond"', "pads")
    found = []
    for pair, order in zip(die.terminals, (blocks, blocks[::-1]), strict=False):
        node = live_node(pair)
        places = [(block, each) for block in order for each in block.terminals if each.net.node == node]
        if not places:
            raise InputError(f'= "gsg" cannot reach "{node}", which no transducer has; use "bond"', "pads")
        found.append(places[0])
    if len(found) == 2 and found[0][0] is found[1][0]:
        found.sort(key=lambda place: place[1].lead)
    for way, (block, terminal) in zip((-1, 1), found, strict=False):
        own = Net.own_ground((terminal.net.node, GROUND))
        _probe(
            block,
            terminal,
            own if any(bar.net == own for bar in block.bars) else Net(GROUND, GROUND),
            way,
            gauge,
            pitch,
        )


def _probe(block: Block, signal: Terminal, ground: Net, way: int, gauge: Gauge, pitch: int) -> None:
    pad, half, y = gauge.pad, gauge.pad // 2, sum(block.beam) // 2
    column, x, strap = (block.along[way > 0] + way * count * half for count in (2, 5, 8))
    block.add(signal.net.node, (column - way * half, y - half, x + way * half, y + half))
    block.add(GROUND, (strap - half, y - pitch - half, strap + half, y + pitch + half))
    for net, at in ((ground, y - pitch), (signal.net, y), (ground, y + pitch)):
        block.pads.append((net, (x - half, at - half, x + half, at + half)))
    span = column - half, column + half
    block.terminals.append(Terminal(signal.net, signal.side, span, span, y, abs(x - column) / pad))
    for side, at in ((BOTTOM, y - pitch), (TOP, y + pitch)):
        block.add(GROUND, (x - way * half, at - half, strap + way * half, at + half))
        block.terminals.append(Terminal(ground, side, (x - half, x + half), (x - half, x + half), at, 0.0))
