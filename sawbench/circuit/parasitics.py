"""Pads, feedthrough, bond wires and the shared ground return, around a die."""

from collections.abc import Hashable
from typing import Literal

import numpy as np
import skrf

from sawbench.arrays import RealArray
from sawbench.circuit.embedding import Circuit
from sawbench.circuit.lumped import impedance
from sawbench.circuit.nodal import between
from sawbench.geometry import Parasitics, Part, Port
from sawbench.geometry.nodes import PORT_NODES, live_node


def packaged(die: Circuit, parasitics: Parasitics, frequencies: RealArray) -> Circuit:
    """Return the die as seen through its parasitics. The input is port 1 and the output port 2.

    Each pin of a balanced port has a wire, and feedthrough joins the pins of +.
    """
    blocks = list(die.blocks)

    def add(first: Hashable, second: Hashable, kind: Literal["L", "C"], value: float) -> None:
        if value:
            blocks.append(between(first, second, 1 / impedance(Part("series", kind, value), frequencies)))

    def beyond(node: Hashable, port: int, henries: float) -> Hashable:
        add(node, outer := ("wire", port, node), "L", henries)
        return outer if henries else node

    for nodes, farads in zip(die.terminals, (parasitics.input_pad, parasitics.output_pad), strict=False):
        add(*nodes, "C", farads)
    if len(die.terminals) > 1:
        first, second = (live_node(nodes, die.ground) for nodes in die.terminals[:2])
        add(first, second, "C", parasitics.feedthrough)
    else:
        add(*die.terminals[0], "C", parasitics.feedthrough)
    ground = beyond(die.ground, -1, parasitics.ground_inductance)
    wires, terminals = {0: parasitics.input_wire, 1: parasitics.output_wire}, []
    for port, nodes in enumerate(die.terminals):
        plus, minus = (ground if node == die.ground else beyond(node, port, wires.get(port, 0.0)) for node in nodes)
        terminals.append((plus, minus))
    return Circuit(blocks, terminals, ground)


def parasitic_network(parasitics: Parasitics, frequency: skrf.Frequency, z0: float = 50.0) -> skrf.Network:
    """Return the parasitics as a four-port: 1 and 2 are the outer input and output, 3 and 4 face the die's."""
    nothing = between(*PORT_NODES[0], np.zeros(len(frequency.f), dtype=complex))
    package = packaged(Circuit([nothing], PORT_NODES), parasitics, frequency.f)
    s = Circuit(package.blocks, [*package.terminals, *PORT_NODES]).scattering([Port(z0)] * 4, frequency.f)
    return skrf.Network(frequency=frequency, s=s, z0=z0)
