"""The named nodes that join a die's bus bars, parts and ports."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

from sawbench.errors import InputError

GROUND = "gnd"
LONGEST_NAME = 100

Node = TypeVar("Node", bound=Hashable)
NodePair = tuple[str, str]
"""The node of + and that of -."""

PORT_NODES: tuple[NodePair, ...] = (("in", GROUND), ("out", GROUND))
"""Those of ports 1 and 2, unless they name their own."""
PORT_PINS: tuple[NodePair, ...] = (("in+", "in-"), ("out+", "out-"))
"""Those that a design gives a balanced input and output."""


def checked_pair(nodes: object, distinct: bool = True) -> NodePair:
    """Return two names without the space around them, and the reference as "gnd" however it is capitalised."""
    if not isinstance(nodes, tuple | list) or len(nodes) != 2 or not all(isinstance(name, str) for name in nodes):
        raise InputError(f'must be two names, as in ["in", "{GROUND}"]', "nodes")
    plus, minus = (GROUND if name.strip().casefold() == GROUND else name.strip() for name in nodes)
    for index, name in enumerate((plus, minus)):
        if not 0 < len(name) <= LONGEST_NAME:
            raise InputError(f"has {len(name):,} characters; use 1 to {LONGEST_NAME}", f"nodes[{index}]")
    if distinct and plus == minus:
        raise InputError(f'names "{plus}" twice, which is a short circuit; give two different nodes', "nodes")
    return plus, minus


def live_node(pair: tuple[Node, Node], ground: Hashable = GROUND) -> Node:
    """Return the first of the two that is not the ground."""
    return pair[1] if pair[0] == ground else pair[0]


def islands(pairs: Iterable[tuple[Node, Node]]) -> list[set[Node]]:
    """Return the sets of nodes that the pairs join."""
    home: dict[Node, set[Node]] = {}
    for pair in pairs:
        small, large = sorted((home.setdefault(node, {node}) for node in pair), key=len)
        if small is not large:
            large |= small
            home.update(dict.fromkeys(small, large))
    return list({id(island): island for island in home.values()}.values())
