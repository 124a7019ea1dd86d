"""Matching parts against scikit-rf's lumped elements and against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sawbench.circuit import matching_network
from sawbench.geometry import Part, Transformer
from tests.oracles.circuit import ladder
from tests.oracles.devices import PARTS, grid

FREQUENCY = grid(np.geomspace(1e7, 1e9, 9))


def impedance_outside(network, load):
    """The impedance at port 2 with `load` on the die's side."""
    z0, s = network.z0[0, 0], network.s
    inner = (load - z0) / (load + z0)
    outer = s[:, 1, 1] + s[:, 0, 1] * s[:, 1, 0] * inner / (1 - s[:, 0, 0] * inner)
    return z0 * (1 + outer) / (1 - outer)


@pytest.mark.parametrize("connection", ["series", "shunt"])
@pytest.mark.parametrize("part", [("L", 1e-7), ("L", 1e-7, 30), ("C", 1e-11), ("C", 1e-11, 80), ("R", 120.0)], ids=str)
def test_each_part_equals_the_scikit_rf_element(connection, part):
    parts = [Part(connection, *part)]
    np.testing.assert_allclose(matching_network(parts, FREQUENCY).s, ladder(parts, FREQUENCY).s, atol=1e-11)


@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(st.lists(PARTS, max_size=5))
def test_any_ladder_equals_the_scikit_rf_cascade(parts):
    np.testing.assert_allclose(matching_network(parts, FREQUENCY).s, ladder(parts, FREQUENCY).s, atol=1e-9)


def test_a_transformer_multiplies_the_dies_impedance_by_the_ratio_squared():
    network = matching_network([Transformer(3)], FREQUENCY)
    np.testing.assert_allclose(impedance_outside(network, 10 - 20j), 90 - 180j)


@pytest.mark.parametrize("z0", [12.5, 50, 200])
def test_parts_run_from_the_die_outward_at_any_reference_impedance(z0):
    network = matching_network([Part("shunt", "R", 100), Part("series", "L", 1e-7, 20)], FREQUENCY, z0=z0)
    assert np.all(network.z0 == z0)
    np.testing.assert_allclose(impedance_outside(network, 100), 50 + FREQUENCY.w * 1e-7 * (1j + 1 / 20))
