import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import sawbench
from sawbench import Layout, Passband, PortSpec, Spec, Stopband, Tolerances, design_filter
from sawbench.design.assessment.unused import unused_values
from sawbench.design.assessment.wiring import overhang_warnings
from sawbench.design.synthesis_options import Synthesis
from sawbench.errors import InputError
from sawbench.fitting.calibration import Calibration
from sawbench.formats.summaries.design import design_summary
from sawbench.formats.summaries.json_text import json_text
from sawbench.formats.toml.specification import load_limits
from sawbench.geometry import Parasitics, Shield, Space
from sawbench.layout import extract_strays
from sawbench.models.diffraction.slowness import slowness_curve
from sawbench.models.model import Model

pytestmark = pytest.mark.filterwarnings("ignore::sawbench.errors.ValidityWarning")

SPEC = Spec(
    substrate=sawbench.load_substrate("LiNbO3-128YX"),
    passbands=(Passband(95e6, 105e6, ripple=1.0, max_loss=28),),
    stopbands=(Stopband(70e6, 88e6, 45), Stopband(112e6, 130e6, 45)),
)
designed = cache(design_filter)


def rejections(device):
    return [check.passed for check in sawbench.judge(sawbench.simulate(device), SPEC).checks[2:]]


def test_the_gap_and_its_shield_keep_a_rejection_that_the_shortest_gap_would_lose():
    device = designed(SPEC).device
    assert any(isinstance(each, Shield) for each in device.elements)
    assert all(rejections(replace(device, strays=extract_strays(device, fineness=3))))
    short = replace(device, elements=(device.elements[0], Space(3e-4), device.elements[-1]))
    assert not all(rejections(replace(short, strays=extract_strays(short))))


def test_a_design_stands_its_tolerances_and_says_so():
    result = designed(SPEC)
    summary = json.loads(json_text(design_summary(result)))
    assert sawbench.estimate_yield(result.device, SPEC, samples=40, seed=3, workers=1).fraction >= 0.9
    assert summary["yield"] >= 0.95
    assert summary["layout_feedthrough_f"] == pytest.approx(result.device.strays.between("in", "out"))
    causes = ["feedthrough", "ground_inductance", "velocity", "k2", "temperature"]
    assert [each["cause"] for each in summary["stands"]] == causes


def test_a_spread_that_leaves_no_room_gives_the_nominal_design_and_misses_only_min_yield():
    spec = replace(SPEC, tolerance=Tolerances(velocity=0.05), output=PortSpec(electrodes=120))
    result = design_filter(replace(spec, min_yield=0.99), ideal=True, try_advice=False)
    assert not result.verdict.failures
    assert "MISSED: min_yield" in str(result.verdict)
    assert replace(result.verdict, min_yield=None).passed
    assert any("of the parts would be good" in each for each in result.warnings)


def test_a_limit_beyond_the_model_is_unconfirmed_and_has_no_absurd_figure():
    far = Stopband(3e9, 3.1e9, 10)
    result = design_filter(replace(SPEC, stopbands=(*SPEC.stopbands, far), layout=Layout(strays=False)), ideal=True)
    assert [check.status for check in result.verdict.checks[-2:]] == ["met", "unconfirmed"]
    assert result.verdict.checks[-1].value <= 100
    assert "stopband[2].rejection" in str(result.verdict)


def test_a_value_that_the_die_does_not_show_is_named():
    ladder, port = sawbench.load_device("ladder"), PortSpec(fingers="split", matching="none", inductor_q=77)
    layout = Layout(spacing=1e-3, coupler=True, wafer=1e-3, strays=False)
    spec = replace(SPEC, layout=layout, input=port, synthesis=Synthesis(method="remez"))
    words = " ".join(unused_values(spec, ladder, Model.select(), "ladder", ("uniform", "uniform")))
    for key in ("layout.spacing", "layout.coupler", "layout.wafer", "input.fingers", "input.inductor_q", "[synthesis]"):
        assert key in words
    assert not list(unused_values(SPEC, designed(SPEC).device, Model.select(), "transversal", ("uniform", "apodized")))


def test_a_calibration_narrows_k2_and_names_what_it_replaces():
    process = {"substrate": SPEC.substrate, "metal": SPEC.layout.metal, "thickness": 2e-7, "nominal_thickness": 2e-7}
    calibration = Calibration(**process, band=(50e6, 150e6), parasitics=Parasitics(input_pad=1e-12))
    with pytest.warns(match=r"replaces the specification's parasitics\.input_pad"):
        assert calibration.applied_to(replace(SPEC, parasitics=Parasitics(input_pad=2e-12))).tolerance.k2 == 0.03
    assert calibration.narrowed(Tolerances(k2=0.1)).k2 == 0.1


@pytest.mark.parametrize(("anisotropy", "angle"), [(-0.5, 0.0), (0.2, 0.03)])
def test_edited_beam_constants_hold_at_the_axis_of_a_slowness_curve(anisotropy, angle):
    curve = slowness_curve(replace(SPEC.substrate, anisotropy=anisotropy, power_flow_angle=angle), True)
    direction, flow = np.arctan2(curve.across, curve.along), np.arctan(curve.ray_slope)
    left, middle, right = np.interp([-2e-3, 0, 2e-3], direction, flow - direction)
    assert (middle, (right - left) / 4e-3) == pytest.approx((angle, anisotropy), abs=2e-3)


def test_the_tolerance_table_reads_as_people_write_it(tmp_path):
    path, band = tmp_path / "spec.toml", '[[passband]]\nfrom = "1 MHz"\nto = "2 MHz"\n[tolerance]\n'
    path.write_text(band + 'velocity = "±300 ppm"\nline_width = "2 %"\nk2 = 0.04\nanisotropy = 0.02\n', "utf-8")
    assert load_limits(path).tolerance == Tolerances(velocity=3e-4, line_share=0.02, k2=0.04, anisotropy=0.02)
    for entry in ("velocity = 300", "line_width = 0.1", 'k2 = "80 %"', "speed = 0"):
        path.write_text(band + entry)
        with pytest.raises(InputError, match=rf"spec\.toml: tolerance\.{entry.split()[0]}"):
            load_limits(path)


def test_a_die_that_is_longer_than_max_length_only_by_its_outline_says_so():
    device = designed(SPEC).device
    outline = sawbench.layout.draw_mask(device).size[0]
    [said] = overhang_warnings(Layout(max_length=(device.length + outline) / 2), device)
    assert f"{outline * 1e3:.3g} mm long" in said
    assert not list(overhang_warnings(Layout(max_length=1.01 * outline), device))
