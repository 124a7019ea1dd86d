"""From the admittance between transducers to the admittance between the die's ports."""

import numpy as np

from sawbench.arrays import ComplexArray
from sawbench.geometry import Device
from sawbench.models.electrostatics import resistance_squares


def finger_resistances(device: Device) -> list[float]:
    """Return the series resistance of each transducer, in ohm."""
    sheet = device.metal.resistivity / device.thickness
    return [sheet * resistance_squares(transducer, device.aperture) for transducer in device.transducers]


def with_resistance(admittance: ComplexArray, device: Device) -> ComplexArray:
    """Put the resistance of each transducer's fingers in series with it."""
    for i, resistance in enumerate(finger_resistances(device)):
        column = admittance[:, :, i] * (resistance / (1 + resistance * admittance[:, i, i]))[:, None]
        admittance = admittance - column[:, :, None] * admittance[:, None, i, :]
    return admittance


def joined_by_port(admittance: ComplexArray, device: Device) -> ComplexArray:
    """Connect the transducers of each port in parallel."""
    ports = [transducer.port for transducer in device.transducers]
    if ports in ([1], [1, 2]):
        return admittance
    incidence = np.equal.outer(np.arange(1, max(ports) + 1), ports).astype(float)
    return np.asarray(np.einsum("pi,fij,qj->fpq", incidence, admittance, incidence, optimize=True))
