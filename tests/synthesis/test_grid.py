import numpy as np
import pytest

from sawbench import InputError
from sawbench.synthesis import composite, lp, peak_constrained, remez, touch_point, wls

BANDS = [0, 0.1, 0.2, 0.5]
ENGINES = {
    "wls": lambda numtaps: wls(numtaps, BANDS, [1, 0]),
    "remez": lambda numtaps: remez(numtaps, BANDS, [1, 0]),
    "lp": lambda numtaps: lp(numtaps, BANDS, [1, 0]),
    "peak_constrained": lambda numtaps: peak_constrained(numtaps, BANDS, [1, 0]),
    "touch_point": lambda numtaps: touch_point(numtaps, BANDS, [0.9, -0.1], [1.1, 0.1]),
    "composite": lambda numtaps: composite(numtaps, BANDS, rejection=30, energy=1e-3),
}


@pytest.mark.parametrize("engine", ENGINES.values(), ids=ENGINES)
def test_a_count_may_be_a_whole_float_but_no_fraction(engine):
    np.testing.assert_array_equal(engine(21.0).taps, engine(21).taps)
    with pytest.raises(InputError, match=r"numtaps = 21\.5 must be a whole number"):
        engine(21.5)


@pytest.mark.parametrize(
    ("engine", "key"),
    [(wls, "iterations"), (lp, "samples"), (lp, "maxiter"), (remez, "grid_density"), (peak_constrained, "extremals")],
)
def test_a_fractional_option_is_named(engine, key):
    with pytest.raises(InputError, match=rf"{key} = 4\.5 must be a whole number"):
        engine(21, BANDS, [1, 0], **{key: 4.5})
