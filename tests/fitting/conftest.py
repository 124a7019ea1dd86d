from dataclasses import replace

import numpy as np
import pytest
import skrf

import sawbench
from sawbench import Device, Part, Port, Space, Transducer

SWEEP = skrf.Frequency(85, 115, 401, "MHz")


@pytest.fixture(scope="session")
def line():
    """A short filter with unequal transducers and a series coil on the input."""
    first = Transducer.from_pattern("++--", 60, port=1, pitch=9.9e-6)
    second = Transducer.from_pattern("++--", 100, port=2, pitch=9.9e-6)
    return Device(
        name="Test <line>",
        substrate=sawbench.load_substrate("LiNbO3-128YX"),
        aperture=1e-3,
        elements=(first, Space(2e-3), second),
        input=Port(matching=(Part("series", "L", 100e-9, 40.0),)),
    )


@pytest.fixture(scope="session")
def synthetic():
    def make(device, speed=1.0, coupling=1.0, *, sweep=SWEEP, cables=(0.0, 0.0), noise=1e-4, seed=0, **model):
        substrate = device.substrate
        substrate = replace(substrate, velocity=speed * substrate.velocity, k2=coupling * substrate.k2)
        network = sawbench.simulate(replace(device, substrate=substrate), sweep, **model)
        delay = np.exp(-2j * np.pi * np.outer(network.f, cables[: network.nports]))
        hiss = np.random.default_rng(seed).normal(size=(*network.s.shape, 2)) @ [1, 1j] * noise / np.sqrt(2)
        network.s = network.s * delay[:, :, None] * delay[:, None, :] + hiss
        return network

    return make
