"""Matching and terminations, built from scikit-rf's own elements and cascading."""

import numpy as np
import skrf
from skrf.media import DefinedGammaZ0

from sawbench.geometry import Transformer


def part_network(part, frequency):
    """One part as a 50 ohm two-port whose port 1 faces the die."""
    media = DefinedGammaZ0(frequency, z0=50)
    if isinstance(part, Transformer):
        chain = np.tile(np.diag([1 / part.ratio, part.ratio]).astype(complex), (len(frequency), 1, 1))
        return skrf.Network(frequency=frequency, s=skrf.network.a2s(chain, 50), z0=50)
    network = {"L": media.inductor, "C": media.capacitor, "R": media.resistor}[part.kind](part.value)
    if part.q is not None and part.kind == "L":
        network = network ** media.resistor(frequency.w * part.value / part.q)
    if part.q is not None and part.kind == "C":
        network = media.resistor(1 / (frequency.w * part.value * (1j + 1 / part.q)))
    return network if part.connection == "series" else media.shunt(network ** media.short())


def ladder(parts, frequency):
    network = DefinedGammaZ0(frequency, z0=50).thru()
    for part in parts:
        network = network ** part_network(part, frequency)
    return network


def terminated(device, frequency, admittance):
    """The S matrices of a die with this admittance, seen through the device's matching and ports."""
    network = skrf.Network(frequency=frequency, s=skrf.network.y2s(admittance, 50), z0=50)
    network = ladder(device.input.matching, frequency).flipped() ** network
    if network.nports == 2:
        network = network ** ladder(device.output.matching, frequency)
    impedances = np.array([device.input.impedance, device.output.impedance][: network.nports])
    # Solved directly: renormalising goes through Z, which a series part does not have.
    reflection = np.diag((impedances - 50) / (impedances + 50))
    scale = np.diag((impedances + 50) / np.sqrt(impedances))
    inner = (network.s - reflection) @ np.linalg.inv(np.eye(network.nports) - reflection @ network.s)
    return scale @ inner @ np.linalg.inv(scale)
