from dataclasses import replace

import pytest

from sawbench import Coupler, Device, Space, Substrate, Transducer
from sawbench.geometry.measures import narrowest_feature, transit_time

INPUT, OUTPUT = (Transducer.from_pattern("+-", 20, port=port, pitch=15e-6) for port in (1, 2))
DEVICE = Device(
    substrate=Substrate(velocity=3000, k2=0.01, permittivity=50),
    aperture=1e-3,
    elements=(INPUT, Space(1.7e-3), Coupler(pitch=10e-6, electrodes=100, metallization=0.6), OUTPUT),
)


def test_the_narrowest_feature_may_be_a_space_of_the_coupler():
    assert narrowest_feature(DEVICE) == pytest.approx(4e-6)


def test_transit_runs_from_centre_to_centre_and_a_one_port_has_none():
    assert transit_time(DEVICE) == pytest.approx(1e-6)
    assert transit_time(replace(DEVICE, elements=(INPUT,))) == 0
