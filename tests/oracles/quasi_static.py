"""The quasi-static model, written the slow and obvious way: track by track and gap by gap."""

from itertools import pairwise

import numpy as np
from scipy.special import eval_legendre, lpmv

VACUUM_PERMITTIVITY = 8.8541878188e-12


def element_factor(cycles, metallization):
    """Strength of the source in one gap, at `cycles` wavelengths per pitch."""
    whole, part = int(cycles // 1), cycles % 1
    c = np.cos(np.pi * metallization)
    return (-1) ** whole * eval_legendre(whole, c) / lpmv(0, -part, -c)


def mutual_capacitances(electrodes, metallization):
    """Capacitance per length and permittivity between each pair, from the charge on a phased array."""
    nodes, weights = np.polynomial.legendre.leggauss(3 * electrodes + 60)
    s = (nodes + 1) / 2
    c = np.cos(np.pi * metallization)
    charge = 2 * np.sin(np.pi * s) * lpmv(0, -s, c) / lpmv(0, -s, -c)
    by_lag = np.array([-np.sum(weights / 2 * charge * np.cos(2 * np.pi * s * n)) for n in range(electrodes)])
    index = np.arange(electrodes)
    return by_lag[abs(index[:, None] - index)]


def tracks(transducers):
    """Yield the width of each strip that no break crosses, and each transducer's electrode voltages in it."""
    edges = sorted({0.0, 1.0}.union(*(transducer.breaks for transducer in transducers)))
    for low, high in pairwise(edges):
        yield high - low, [(np.array(transducer.breaks) >= high) * 1.0 for transducer in transducers]


def capacitance(device, transducer):
    mutual = mutual_capacitances(len(transducer.breaks), transducer.metallization)
    total = 0.0
    for width, (volts,) in tracks([transducer]):
        total += width * np.sum(mutual * (volts[:, None] - volts) ** 2) / 2
    return total * device.aperture * device.substrate.permittivity * VACUUM_PERMITTIVITY


def attenuation(substrate, frequency):
    """Propagation loss in nepers per metre."""
    gigahertz = frequency / 1e9
    db_per_microsecond = (substrate.viscous_loss or 0) * gigahertz**2 + (substrate.air_loss or 0) * gigahertz
    return db_per_microsecond * 1e6 / substrate.velocity * np.log(10) / 20


def admittance(device, frequencies, *, loss=False):
    """The die's Y matrix at each frequency, with perfectly conducting electrodes."""
    substrate = device.substrate
    transducers, gaps, left = [], [], 0.0
    for element in device.elements:
        if hasattr(element, "breaks"):
            transducers.append(element)
            gaps.append(left + element.pitch * np.arange(1, len(element.breaks)))
        left += element.length
    strips = [(width, [np.diff(v) for v in volts]) for width, volts in tracks(transducers)]
    capacitances = [capacitance(device, transducer) for transducer in transducers]
    ports = max(transducer.port for transducer in transducers)
    coupling = substrate.k2 / 2 * substrate.permittivity * VACUUM_PERMITTIVITY * device.aperture

    y = np.zeros((len(frequencies), ports, ports), dtype=complex)
    for point, frequency in enumerate(frequencies):
        omega = 2 * np.pi * frequency
        gamma = 1j * omega / substrate.velocity + (attenuation(substrate, frequency) if loss else 0)
        factors = [element_factor(frequency * t.pitch / substrate.velocity, t.metallization) for t in transducers]
        for a, first in enumerate(transducers):
            y[point, first.port - 1, first.port - 1] += 1j * omega * capacitances[a]
            for b, second in enumerate(transducers):
                travel = np.exp(-gamma * abs(gaps[a][:, None] - gaps[b]))
                total = sum(width * steps[a] @ travel @ steps[b] for width, steps in strips)
                y[point, first.port - 1, second.port - 1] += omega * coupling * factors[a] * factors[b] * total
    return y
