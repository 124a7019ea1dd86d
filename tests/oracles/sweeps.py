"""Synthetic sweeps whose figures are known in closed form."""

import numpy as np
import skrf

CENTRE, NULL, DELAY, GAIN = 70e6, 7e6, 1e-6, 0.1
FREQUENCIES = np.linspace(50e6, 90e6, 1601)


def arrival(frequencies, time=DELAY, level_db=0.0):
    """Two equal uniform transducers: sinc squared, with its first nulls NULL from the centre."""
    shape = np.sinc((frequencies - CENTRE) / NULL) ** 2
    return GAIN * 10 ** (level_db / 20) * shape * np.exp(-2j * np.pi * frequencies * time)


def network(frequencies, s, noise=0.0, z0=50, seed=0):
    s = s + noise * (np.random.default_rng(seed).normal(size=(*s.shape, 2)) @ [1, 1j]) / np.sqrt(2)
    return skrf.Network(frequency=skrf.Frequency.from_f(frequencies, unit="Hz"), s=s, z0=z0)


def two_port(frequencies, transmission, reflection=0.5, **options):
    s = np.empty((len(frequencies), 2, 2), dtype=complex)
    s[:, 1, 0] = s[:, 0, 1] = transmission
    s[:, 0, 0] = s[:, 1, 1] = reflection
    return network(frequencies, s, **options)
