"""From the admittance between transducers to the admittance between the die's ports."""

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.geometry import Device, Echo
from sawbench.geometry.process import Residual
from sawbench.models.electrostatics import resistance_squares
from sawbench.models.surface import NEPERS_PER_DB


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


def with_strays(
    admittance: ComplexArray, device: Device, echoes: tuple[Echo, ...], residual: Residual, frequencies: RealArray
) -> ComplexArray:
    """Apply explicit echoes and a measured residual to every acoustic path from one port to the other."""
    factor = np.ones(len(frequencies), dtype=complex)
    for echo in echoes:
        factor += 10 ** (echo.level / 20) * np.exp(1j * (echo.phase - 2 * np.pi * echo.delay * frequencies))
    if residual:
        at, level, phase = np.array(residual).T
        factor *= np.exp(np.interp(frequencies, at, level * NEPERS_PER_DB + 1j * phase))
    ports = [transducer.port for transducer in device.transducers]
    return np.asarray(admittance * np.where(np.not_equal.outer(ports, ports), factor[:, None, None], 1))


def kept_passive(admittance: ComplexArray) -> ComplexArray:
    """Add the least conductance that keeps the transducers from giving out power.

    Diffraction and explicit echoes change what passes between transducers and not what each radiates. Where one
    then receives through a null of its own, it must in truth also radiate there, and by at least this much.
    """
    count = admittance.shape[1]
    scale = np.abs(admittance[:, range(count), range(count)]) + 1e-150
    root = np.sqrt(scale)
    real = admittance.real / root[:, :, None] / root[:, None, :]
    if count == 2:
        least = (real[:, 0, 0] + real[:, 1, 1]) / 2 - np.hypot((real[:, 0, 0] - real[:, 1, 1]) / 2, real[:, 0, 1])
    else:
        least = np.linalg.eigvalsh(real)[:, 0].astype(float)
    passive = admittance.copy()
    passive[:, range(count), range(count)] += scale * np.maximum(-least, 0)[:, None]
    return passive
