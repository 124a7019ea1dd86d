from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

from sawbench.analysis import Passband
from sawbench.geometry import Transducer
from sawbench.report.plots.drawing import decimate, svg
from sawbench.report.plots.electrode_plots import plot_fingers, plot_track
from sawbench.report.plots.response_plots import Response, plot_delay, plot_limits, plot_ripple


@pytest.fixture
def axes():
    return Figure().add_subplot()


def test_decimation_keeps_a_spike_one_point_wide():
    x, y = np.arange(100_003.0), np.zeros(100_003)
    y[[777, 100_001]] = 5, -3
    kept_x, kept_y = decimate(x, y)
    assert len(kept_x) < 2500
    assert list(kept_x[kept_y != 0]) == [777, 100_001]


def test_the_mask_hangs_below_the_passband_peak(axes, result):
    plot_limits(axes, [Response(result.network.f, result.network.s[:, 1, 0])], result.spec, result.verdict)
    outline = next(line for line in axes.lines if list(line.get_xdata()) == [55, 55, 64, 64])
    # The true peak lies between two points.
    assert min(outline.get_ydata()) == pytest.approx(result.network["69-71mhz"].s_db[:, 1, 0].max() - 40, abs=0.005)


def test_the_ripple_corridor_is_as_wide_as_the_limit(axes):
    f = np.linspace(69e6, 71e6, 101)
    plot_ripple(axes, [Response(f, 10 ** (np.linspace(-20, -21, 101) / 20))], Passband(69e6, 71e6, ripple=0.4))
    assert [line.get_ydata()[0] for line in axes.lines] == pytest.approx([0.5, -0.2, 0.2])


def test_group_delay_is_drawn_whole_even_where_a_curve_is_wanted(axes):
    f = np.linspace(69e6, 71e6, 101)
    band = Passband(69e6, 71e6, delay=((69e6, 0), (71e6, 1e-7)))
    plot_delay(axes, [Response(f, np.exp(-2j * np.pi * f * 2e-6))], band)
    assert axes.lines[0].get_ydata() == pytest.approx(2000)


def test_each_finger_joins_the_live_bus_bar_for_its_share_of_the_aperture(axes):
    plot_fingers(axes, Transducer(port=1, pitch=10e-6, breaks=(0.25, 1.0, 0.0), metallization=0.4), 2e-3)
    fingers = [path.get_extents() for path in axes.collections[0].get_paths()[1:]]
    assert np.array([(box.x0, box.x1, box.y0) for box in fingers]) == pytest.approx(
        np.array([(3, 7, 1.5), (13, 17, 0)]), abs=0.03
    )


def test_the_same_plot_gives_the_same_bytes(result):
    draw = partial(plot_track, device=result.device)
    assert svg(draw, 5, 3) == svg(draw, 5, 3)
