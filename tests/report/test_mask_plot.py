from matplotlib.figure import Figure

from sawbench.geometry import Space
from sawbench.layout import MaskOptions, draw_mask
from sawbench.report.plots.drawing import WIDE, panel, svg
from sawbench.report.plots.mask_plot import plot_layout
from tests.oracles.devices import apodized, device, uniform


def test_the_picture_holds_the_whole_die_and_names_pins_and_violations():
    mask = draw_mask(device(apodized(20), Space(1e-3), uniform("+-", 20, 2)), MaskOptions(min_line=1e-5))
    figure = Figure(figsize=(WIDE, 3))
    axes = panel(figure, 0, 0, WIDE, 3)
    plot_layout(axes, mask)
    figure.draw_without_rendering()
    assert all(axes.viewLim.contains(*corner) for corner in mask.outline[0] * 1e-6)
    assert {"in", "out"} < {text.get_text() for text in axes.texts}
    assert "Violation" in axes.get_legend_handles_labels()[1]


def test_thirty_thousand_electrodes_make_a_small_picture():
    mask = draw_mask(device(apodized(15_000), uniform("+-", 15_000, 2)))
    assert len(svg(lambda axes: plot_layout(axes, mask), WIDE, 3)) < 300_000
