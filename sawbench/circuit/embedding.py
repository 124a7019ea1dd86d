"""A die's admittance seen through the parts on its ports. Matrices are shaped (frequency, row, column)."""

import math
from collections.abc import Sequence

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.circuit.lumped import chain
from sawbench.geometry import Port


def port_waves(port: Port, frequencies: RealArray) -> ComplexArray:
    """Return [[incident per V, incident per I], [outgoing per V, outgoing per I]], with V and I at the die."""
    a, b, c, d = chain(port.matching, frequencies)
    c, d = c * port.impedance, d * port.impedance
    return np.asarray(np.array([[a + c, b + d], [a - c, b - d]]) * (0.5 / math.sqrt(port.impedance)))


def scattering(admittance: ComplexArray, ports: Sequence[Port], frequencies: RealArray) -> ComplexArray:
    """Return the exact S-parameters of a one- or two-port, each port referred to its own impedance."""
    # A port without parts is the same at every frequency.
    waves = [port_waves(port, frequencies if port.matching else frequencies[:1]) for port in ports]
    own = [wave[:, 0] + wave[:, 1] * admittance[:, i, i] for i, wave in enumerate(waves)]
    result = np.empty(admittance.shape, dtype=complex)
    if len(ports) == 1:
        result[:, 0, 0] = own[0][1] / own[0][0]
        return result
    loop = admittance[:, 0, 1] * admittance[:, 1, 0]
    inverse = 1 / (own[0][0] * own[1][0] - loop * waves[0][0, 1] * waves[1][0, 1])
    for i, j in ((0, 1), (1, 0)):
        result[:, i, i] = (own[i][1] * own[j][0] - loop * waves[i][1, 1] * waves[j][0, 1]) * inverse
        result[:, i, j] = -0.5 * admittance[:, i, j] * inverse
    return result


def main_signal_factor(admittance: ComplexArray, ports: Sequence[Port], frequencies: RealArray) -> ComplexArray:
    """Return S21 / Y21 for the first transit alone, without the echoes that the two ports regenerate."""
    first, second = (port_waves(port, frequencies)[0] for port in ports)
    loading = (first[0] + first[1] * admittance[:, 0, 0]) * (second[0] + second[1] * admittance[:, 1, 1])
    return np.asarray(-0.5 / loading)
