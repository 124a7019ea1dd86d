import math

import pytest

from sawbench.analysis import Passband
from sawbench.analysis.verdict import Check
from sawbench.analysis.wording import CheckRow, check_row, describe_matching
from sawbench.geometry import Part, Transformer


def row(quantity, limit, value):
    return check_row(Check("passband[0]", Passband(68.8e6, 71.2e6), quantity, limit, value))


def test_rows_are_in_the_units_of_a_datasheet():
    assert row("phase_ripple", math.radians(4), math.radians(1.5)) == CheckRow(
        "68.8 to 71.2 MHz", "phase ripple", "max 4 deg", "1.50 deg", "+2.50 deg", True
    )
    assert row("delay_ripple", 80e-9, 95e-9).margin == "-15.0 ns"
    assert row("rejection", 50, None).value == "not covered"


@pytest.mark.parametrize(
    ("quantity", "limit", "value", "shown", "margin"),
    [
        ("rejection", 50, 49.996, "49.996 dB", "-0.004 dB"),
        ("ripple", 0.5, 0.50002, "0.50002 dB", "-0.00002 dB"),
        ("ripple", 0.126, 0.1258, "0.126 dB", "+0.000 dB"),
    ],
)
def test_rounding_never_puts_a_value_on_the_wrong_side_of_its_limit(quantity, limit, value, shown, margin):
    assert (row(quantity, limit, value).value, row(quantity, limit, value).margin) == (shown, margin)


def test_matching_reads_from_the_die_outward():
    parts = [Part("series", "L", 240e-9, 30), Part("shunt", "C", 10e-12)]
    assert describe_matching(parts) == "series 240 nH (Q 30), shunt 10 pF"
    assert describe_matching([Part("shunt", "L", 999.99e-9)]) == "shunt 1 uH"
    assert describe_matching([Transformer(2)]).startswith("transformer 1:2")
    assert describe_matching([]) == "none"
