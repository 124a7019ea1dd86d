from dataclasses import replace

import pytest

from sawbench import Coupler, Device, Die, InputError, Lumped, Space, Substrate, Track, Transducer
from sawbench.geometry.measures import narrowest_feature, transit_time
from sawbench.report.device_facts import dimensions, length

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


def test_the_narrowest_feature_of_a_chirp_lies_at_its_fine_end():
    chirp = Transducer.from_pattern("+-", 400, port=1, pitch=10e-6, end_pitch=5e-6)
    assert narrowest_feature(replace(DEVICE, elements=(chirp, OUTPUT))) == pytest.approx(2.5e-6, rel=2e-3)


def test_the_report_gives_the_gap_at_both_edges_of_a_slanted_track():
    track = Track(aperture=1e-3, elements=(INPUT, Space(3e-4), OUTPUT), slant=(0.9, 1.1))
    die = Die(substrate=DEVICE.substrate, tracks=(track,), ports=DEVICE.ports)
    assert dict(dimensions(die))["Between the transducers"] == f"{length(270e-6)} to {length(330e-6)}"


def test_a_device_refuses_what_only_a_die_can_hold():
    with pytest.raises(InputError, match="use a Die"):
        DEVICE.with_tracks([Track(aperture=1e-3, elements=(INPUT, Space(3e-4), OUTPUT), slant=(0.9, 1.1))])
    with pytest.raises(InputError, match="use a Die"):
        DEVICE.with_parts([Lumped(("in", "out"), "C", 1e-12)])
