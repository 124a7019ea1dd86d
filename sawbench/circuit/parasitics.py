"""Pads, feedthrough, bond wires and the shared ground return, around a die."""

import numpy as np
import skrf

from sawbench.arrays import ComplexArray, RealArray
from sawbench.geometry import Parasitics


def with_parasitics(admittance: ComplexArray, parasitics: Parasitics, frequencies: RealArray) -> ComplexArray:
    """Return a one- or two-port's admittance, shaped (frequency, port, port), as seen through its parasitics."""
    ports = admittance.shape[1]
    capacitance, inductance = (matrix[:ports, :ports] for matrix in _matrices(parasitics))
    jomega = 2j * np.pi * frequencies[:, None, None]
    if capacitance.any():
        admittance = admittance + jomega * capacitance
    if inductance.any():
        admittance = np.linalg.solve(np.eye(ports) + jomega * (admittance @ inductance), admittance)
    return admittance


def parasitic_network(parasitics: Parasitics, frequency: skrf.Frequency, z0: float = 50.0) -> skrf.Network:
    """Return the parasitics as a four-port: 1 and 2 are the outer input and output, 3 and 4 face the die's."""
    capacitance, inductance = _matrices(parasitics)
    jomega = 2j * np.pi * frequency.f[:, None, None]
    y, z = jomega * capacitance * z0, jomega * inductance / z0
    one = np.broadcast_to(np.eye(2), y.shape)
    # V_outer - V_die = Z I_outer and I_outer + I_die = Y V_die, with V = a + b and I = a - b.
    outgoing = np.block([[one + z, -one], [one, one + y]])
    incoming = np.block([[z - one, one], [one, one - y]])
    return skrf.Network(frequency=frequency, s=np.linalg.solve(outgoing, incoming), z0=z0)


def _matrices(parasitics: Parasitics) -> tuple[RealArray, RealArray]:
    capacitance = np.diag([parasitics.input_pad, parasitics.output_pad]) + parasitics.feedthrough * (2 * np.eye(2) - 1)
    return capacitance, np.diag([parasitics.input_wire, parasitics.output_wire]) + parasitics.ground_inductance
