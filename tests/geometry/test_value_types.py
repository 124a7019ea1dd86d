"""Transducers, ports, sweeps and devices, and what they refuse."""

from dataclasses import replace
from math import inf, nan

import pytest

from sawbench.errors import InputError
from sawbench.geometry import Device, Part, Port, Space, Sweep, Transducer, Transformer
from sawbench.materials import Substrate

INPUT = Transducer.from_pattern("+-", 10, port=1, pitch=1e-5)
OUTPUT = Transducer(port=2, pitch=2e-5, breaks=(0.5, 0.75, 0.0, 1.0))
DEVICE = Device(
    substrate=Substrate(velocity=3000, k2=0.01, permittivity=40),
    aperture=1e-3,
    elements=(INPUT, Space(1e-3), OUTPUT),
)
INDUCTOR = Part("series", "L", 1e-7, 40)


def test_a_pattern_repeats_to_fill_the_electrodes():
    assert Transducer.from_pattern("+--", 7, port=1, pitch=1e-5).breaks == (1, 0, 0, 1, 0, 0, 1)
    assert Transducer.from_pattern("++--", port=1, pitch=1e-5).breaks == (1, 1, 0, 0)


def test_taps_are_the_signed_overlaps_of_neighbours():
    assert OUTPUT.taps.tolist() == [0.25, -0.75, 1.0]


def test_only_a_break_inside_the_aperture_is_apodization():
    assert OUTPUT.apodized
    assert not INPUT.apodized


def test_breaks_cannot_be_changed_through_their_array():
    with pytest.raises(ValueError, match="read-only"):
        OUTPUT.break_array[0] = 0


def test_values_built_from_lists_equal_and_hash_as_those_built_from_tuples():
    elements = [INPUT, Space(1e-3), replace(OUTPUT, breaks=list(OUTPUT.breaks))]
    assert len({DEVICE, replace(DEVICE, elements=elements, input=Port(matching=[]))}) == 1


def test_elements_follow_one_another_along_the_track():
    assert DEVICE.starts == pytest.approx((0, 1e-4, 1.1e-3))
    assert DEVICE.length == pytest.approx(1.18e-3)
    assert DEVICE.electrodes == 14
    assert DEVICE.transducers == (INPUT, OUTPUT)


def test_a_device_has_a_second_port_only_with_a_transducer_on_it():
    assert len(DEVICE.ports) == 2
    assert len(replace(DEVICE, elements=(INPUT, INPUT)).ports) == 1


def test_the_bare_die_has_50_ohm_ports_and_no_matching():
    assert replace(DEVICE, input=Port(75, (INDUCTOR,)), output=Port(200)).bare() == DEVICE


def test_a_sweep_includes_both_ends():
    assert Sweep(0, 1e8, 3).frequencies.tolist() == [0, 5e7, 1e8]


@pytest.mark.parametrize(
    ("good", "field", "value", "key"),
    [
        (INPUT, "port", 3, "port"),
        (INPUT, "pitch", 0.0, "pitch"),
        (INPUT, "pitch", nan, "pitch"),
        (INPUT, "metallization", 1.0, "metallization"),
        (INPUT, "breaks", (1.0,), "electrodes"),
        (INPUT, "breaks", (0, 1, 1.01), "breaks[2]"),
        (INPUT, "breaks", (0, nan), "breaks[1]"),
        (Space(0), "length", -1e-6, "length"),
        (INDUCTOR, "connection", "parallel", "connection"),
        (INDUCTOR, "kind", "X", "kind"),
        (INDUCTOR, "kind", "R", "q"),
        (INDUCTOR, "value", 0.0, "series"),
        (INDUCTOR, "q", -1.0, "q"),
        (Transformer(2), "ratio", 0.0, "transformer"),
        (Port(), "impedance", inf, "impedance"),
        (Sweep(1e6, 2e6, 3), "stop", 1e6, "stop"),
        (Sweep(1e6, 2e6, 3), "start", -1.0, "start"),
        (Sweep(1e6, 2e6, 3), "points", 1, "points"),
        (Sweep(1e6, 2e6, 3), "points", 10**9, "points"),
        (DEVICE, "aperture", 2.2, "aperture"),
        (DEVICE, "thickness", 0.0, "thickness"),
        (DEVICE, "elements", (), "element"),
        (DEVICE, "elements", (OUTPUT,), "element"),
        (DEVICE, "elements", (INPUT,) * 201, "element"),
    ],
)
def test_a_bad_value_is_refused_by_its_key(good, field, value, key):
    with pytest.raises(InputError) as caught:
        replace(good, **{field: value})
    assert caught.value.key == key


@pytest.mark.parametrize("pattern", ["", "+0-", "+ -"])
def test_a_pattern_holds_only_plus_and_minus(pattern):
    with pytest.raises(InputError, match=r"pattern.*\+ and -"):
        Transducer.from_pattern(pattern, 10, port=1, pitch=1e-5)


def test_the_electrode_limit_holds_for_one_transducer_and_for_the_whole_device():
    with pytest.raises(InputError, match="100,000"):
        Transducer.from_pattern("+-", 10**12, port=1, pitch=1e-6)
    long = Transducer.from_pattern("+-", 60_000, port=1, pitch=1e-6)
    with pytest.raises(InputError, match=r"120,000.*100,000"):
        replace(DEVICE, elements=(long, long))
