import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sawbench.errors import InputError
from sawbench.parsing import units
from sawbench.parsing.units import format_quantity, parse_quantity

SPELLINGS = [
    (
        units.FREQUENCY,
        70e6,
        ["70MHz", "70 mhz", " 70\u00a0MHZ ", "0.07 GHz", "7e7 Hz", "70\u202f000 kHz", "70,000,000 Hz"],
    ),
    (units.FREQUENCY, 68.8e6, ["68.8 MHz", "68,8 MHz", "68,800.0 kHz"]),
    (units.LENGTH, 10e-6, ["10 um", "10 \u00b5m", "10 \u03bcm", "0,010 mm", ".01 mm"]),
    (units.RESISTANCE, 50.0, ["50 \u03a9", "50\u2126", "50 Ohms", "0.05 kΩ"]),
    (units.ANGLE, math.radians(4), ["4 deg", "4°", "4 º", "4 degrees"]),
    (units.LEVEL, -6.0, ["-6 dB", "\u22126 dB", "\u20136db"]),
    (units.FRACTION, 0.054, ["5.4 %", 0.054, "0.054"]),
    (units.DENSITY, 2700.0, ["2.7 g/cm³", "2700 kg/m3"]),
]


@pytest.mark.parametrize(("dimension", "value", "spellings"), SPELLINGS)
def test_every_spelling_gives_the_same_float(dimension, value, spellings):
    assert [parse_quantity(text, dimension) for text in spellings] == [value] * len(spellings)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (68.8, 'has no unit; write "68.8 MHz"'),
        (70_000_000, 'write "70000000 Hz"'),
        ("1,200 MHz", "write 1.200 or 1200"),
        ("1.200,5 MHz", "not one number"),
        ("70 5 MHz", "not one number"),
        (math.nan, "not a finite number"),
        ("NaN MHz", "not a finite number"),
        ("1e999 Hz", "not a finite number"),
        ("70 mm", "use Hz, kHz, MHz, GHz"),
        ("10² MHz", "not a frequency"),
        (True, "not a frequency"),
        (["70 MHz"], "not a frequency"),
    ],
)
def test_doubtful_frequencies_are_refused_with_the_remedy(value, words):
    with pytest.raises(InputError) as caught:
        parse_quantity(value, units.FREQUENCY)
    assert words in str(caught.value)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.floats(allow_nan=False, allow_infinity=False),
    st.sampled_from([each for each in vars(units).values() if isinstance(each, units.Dimension)]),
)
def test_formatting_loses_no_bit(value, dimension):
    assert parse_quantity(format_quantity(value, dimension), dimension).hex() == value.hex()


def test_formatting_picks_a_handy_unit():
    assert format_quantity(2.4e-7, units.INDUCTANCE) == "240 nH"
    assert format_quantity(math.radians(4), units.ANGLE) == "4 deg"
