import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import skrf
from scipy.signal import hilbert

import sawbench
from sawbench import Grating, InputError, Parasitics, Part, Port, Space, Transducer, Transformer
from sawbench.formats.exports import spice
from sawbench.formats.exports.spice import spice_subcircuit, subcircuit_from_die
from tests.oracles import ngspice
from tests.oracles.ngspice import needs_ngspice

ROOT = Path(__file__).parents[3]
pytestmark = pytest.mark.filterwarnings("ignore::sawbench.ValidityWarning")

LIMIT = 10 ** (-50 / 20)


@cache
def designed(name):
    result = sawbench.design_filter(sawbench.load_spec(ROOT / "examples" / f"{name}.toml"))
    return result.device, subcircuit_from_die(result.device, result.die)


@cache
def shipped(name):
    device = sawbench.load_device(ROOT / "devices" / f"{name}.toml")
    return device, spice_subcircuit(device)


def short_line(gap=3e-4, **changes):
    """Two transducers of ten periods at 100 MHz."""
    first, second = (Transducer.from_pattern("++--", 40, port=port, pitch=9.9e-6) for port in (1, 2))
    substrate = sawbench.load_substrate("LiNbO3-128YX")
    return sawbench.Device(substrate=substrate, aperture=2e-3, elements=(first, Space(gap), second), **changes)


def simulated(device, frequencies, **options):
    return sawbench.simulate(device, skrf.Frequency.from_f(frequencies, unit="Hz"), **options).s


def error_in_ngspice(folder, device, subcircuit, points=1237, **options):
    sweep = "lin {} {} {}".format(points, *subcircuit.band)
    pairs = [(f"p{n}", f"m{n}" if each else "0") for n, each in enumerate(device.balanced)]
    frequencies, s = ngspice.scattering(folder, subcircuit, [port.impedance for port in device.ports], sweep, pairs)
    wanted = simulated(device, frequencies, **options)
    return np.abs(s - wanted).max() / np.abs(wanted[:, min(1, len(pairs) - 1), 0]).max()


def burst_envelopes(folder, device, subcircuit, frequency, cycles, stop, step):
    """Return times and the output's envelope, from ngspice and from the Fourier transform of S21."""
    times, _, volts = ngspice.burst(folder, subcircuit, frequency, cycles, stop, step)
    even = np.arange(0, 2 * stop, step)
    spectrum = np.fft.rfft(np.sin(2 * np.pi * frequency * even) * (even < cycles / frequency))
    frequencies = np.fft.rfftfreq(len(even), step)
    inside = (frequencies > subcircuit.band[0]) & (frequencies < subcircuit.band[1])
    spectrum[~inside] = 0
    spectrum[inside] *= simulated(device, frequencies[inside])[:, 1, 0]
    # A sudden end would show in an envelope.
    fade = np.clip((stop - even) / 1e-7, 0, 1)
    signals = np.interp(even, times, volts), np.fft.irfft(spectrum, len(even))
    return even[even < stop], *(np.abs(hilbert(signal * fade))[even < stop] for signal in signals)


@needs_ngspice
@pytest.mark.parametrize("name", ["if70", "dect110", "tv-if", "wide70", "if70-paper"])
def test_designed_filter_is_within_50_db_in_ngspice(name, tmp_path):
    device, subcircuit = designed(name)
    # The header's own frequencies, and as many between them: a coarser sweep can step over the worst one.
    error = error_in_ngspice(tmp_path, device, subcircuit, 2 * device.sweep.points - 1)
    assert error < LIMIT
    assert subcircuit.error_db == pytest.approx(20 * np.log10(error), abs=1.0)
    assert subcircuit.band == pytest.approx((device.sweep.start, device.sweep.stop))
    assert subcircuit.warnings == ()


@needs_ngspice
@pytest.mark.parametrize(
    "name", ["resonator-one-port", "resonator-two-port", "delay-line", "ladder", "double-mode", "ewc-delay-line"]
)
def test_shipped_device_is_within_50_db_in_ngspice(name, tmp_path):
    assert error_in_ngspice(tmp_path, *shipped(name)) < LIMIT


@needs_ngspice
def test_the_pins_of_a_balanced_port_may_float_or_be_terminated_to_ground(tmp_path):
    matching = (Part("series", "L", 4e-9, 30), Part("shunt", "C", 1e-12), Transformer(1.5), Part("series", "C", 2e-11))
    die = replace(
        shipped("double-mode")[0].with_ports([Port(), Port(150, matching)]), parasitics=Parasitics(feedthrough=2e-14)
    )
    subcircuit = spice_subcircuit(die, band=(850e6, 1000e6))
    assert ".subckt saw in in_ground out_plus out_minus" in subcircuit.text
    assert error_in_ngspice(tmp_path, die, subcircuit) < LIMIT
    pins = [("a", "0"), ("b", "0"), ("c", "0")]
    f, s = ngspice.scattering(tmp_path, subcircuit, [50, 75, 75], "lin 301 850Meg 1000Meg", pins, ["a", "0", "b", "c"])
    assert np.abs(s - simulated(die, f, pins=True)).max() < LIMIT


@needs_ngspice
def test_a_three_port_with_an_inductor_on_its_die_has_six_pins_and_keeps_node_names_as_text(tmp_path):
    ladder, name = shipped("ladder")[0], "tap\n.control\nshell echo\n.endc"
    parts = [sawbench.Lumped(("b", name), "C", 1e-12), sawbench.Lumped(("in", "gnd"), "L", 2e-8, 40)]
    die = replace(ladder, parts=parts, ports=(*ladder.ports, Port(75, nodes=(name, "gnd"))))
    subcircuit = spice_subcircuit(die)
    assert [line.split()[0] for line in subcircuit.text.splitlines() if line.startswith(".")] == [".subckt", ".ends"]
    assert error_in_ngspice(tmp_path, die, subcircuit) < LIMIT


@needs_ngspice
def test_a_band_inside_the_passband_of_a_ladder_is_fitted_too(tmp_path):
    ladder = sawbench.load_device("ladder")
    subcircuit = spice_subcircuit(ladder, band=(905e6, 925e6))
    assert subcircuit.band[0] <= 905e6 and subcircuit.band[1] >= 925e6
    assert error_in_ngspice(tmp_path, ladder, subcircuit) < LIMIT


@needs_ngspice
def test_the_matching_has_its_true_values_and_may_be_tuned(tmp_path):
    def line(henries, farads):
        return short_line(input=Port(50, (Part("series", "L", henries, 40), Part("shunt", "C", farads, 100))))

    subcircuit = spice_subcircuit(line(2.2e-7, 1.2e-11), band=(80e6, 120e6))
    text, coils = re.subn(r"(?m)^(L.* )2\.2e-07$", r"\g<1>2.7e-07", subcircuit.text)
    text, capacitors = re.subn(r"(?m)^(C.* )1\.2e-11$", r"\g<1>1e-11", text)
    assert coils == capacitors == 1
    assert error_in_ngspice(tmp_path, line(2.7e-7, 1e-11), replace(subcircuit, text=text)) < LIMIT


@needs_ngspice
def test_every_kind_of_part_and_parasitic_carries_over(tmp_path):
    device = short_line(
        input=Port(75, (Part("shunt", "L", 4e-7, 30), Transformer(0.5), Part("series", "C", 1e-10, 100))),
        output=Port(
            200, (Part("series", "L", 2e-7), Part("shunt", "R", 500), Part("shunt", "L", 1e-6), Transformer(2))
        ),
        parasitics=Parasitics(feedthrough=5e-14, input_pad=1e-12, output_wire=5e-9, ground_inductance=5e-10),
    )
    assert error_in_ngspice(tmp_path, device, spice_subcircuit(device, band=(80e6, 120e6))) < LIMIT


@needs_ngspice
def test_coils_of_constant_q_hold_across_a_wide_band_behind_much_loss_and_stay_passive(tmp_path):
    # So little gets through a weak substrate that S11 must be right to four places, across an octave and more.
    first, second = (Transducer.from_pattern("++--", 24, port=port, pitch=8.2e-6) for port in (1, 2))
    device = sawbench.Device(
        substrate=sawbench.load_substrate("LiTaO3-X112Y"),
        aperture=3e-3,
        elements=(first, Space(3e-4), second),
        input=Port(50, (Part("series", "L", 7e-7, 40), Part("series", "C", 1e-10, 200))),
        output=Port(50, (Part("series", "L", 3.3e-7, 40), Part("shunt", "L", 2e-7, 40))),
    )
    subcircuit = spice_subcircuit(device, band=(58e6, 142e6))
    assert error_in_ngspice(tmp_path, device, subcircuit) < LIMIT
    s = ngspice.scattering(tmp_path, subcircuit, [50, 50], "dec 300 1Meg 1g")[1]
    assert np.linalg.norm(s, 2, axis=(1, 2)).max() <= 1 + 1e-9


@needs_ngspice
@pytest.mark.parametrize("ideal", [False, True])
def test_circuit_is_passive_from_dc_to_far_above_its_band(ideal, tmp_path):
    device = designed("if70")[0].bare() if ideal else designed("if70")[0]
    subcircuit = spice_subcircuit(device, ideal=ideal)
    for sweep in ("dec 60 1k 100g", "lin 2500 30Meg 130Meg"):
        s = ngspice.scattering(tmp_path, subcircuit, [50, 50], sweep)[1]
        assert np.linalg.norm(s, 2, axis=(1, 2)).max() <= 1 + 1e-9


@needs_ngspice
def test_grounds_may_float_and_no_direct_current_passes(tmp_path):
    device = short_line(output=Port(50, (Transformer(0.7),)))
    subcircuit = spice_subcircuit(device, band=(80e6, 120e6))
    # The input's ground rides on a large signal, and the output has no path to node 0 at all.
    bench = ["Vg g 0 DC 5 AC 30", "Vs s g DC 10 AC 2", "Rs s a 50", "X1 a g b h saw", "Rl b h 50"]
    data = ngspice.analyse(tmp_path, subcircuit, bench, "ac lin 41 80Meg 120Meg", "v(b) v(h) i(vg)")
    b, h, common = (data[:, 1::2] + 1j * data[:, 2::2]).T
    wanted = simulated(device, data[:, 0])[:, 1, 0]
    assert np.abs(b - h - wanted).max() < LIMIT * np.abs(wanted).max()
    assert np.abs(common).max() < 1e-9
    assert abs(ngspice.analyse(tmp_path, subcircuit, bench, "op", "i(vs)")[0, 1]) < 2e-8


@needs_ngspice
def test_burst_through_a_filter_arrives_on_time_and_dies_away(tmp_path):
    device, subcircuit = designed("if70")
    times, seen, wanted = burst_envelopes(tmp_path, device, subcircuit, 70e6, 105, 8e-6, 3e-10)
    first, last = device.transducers
    delay = (device.length - (first.length + last.length) / 2) / device.substrate.velocity
    assert times[np.argmax(seen > seen.max() / 2)] == pytest.approx(delay, abs=60e-9)
    assert np.abs(seen - wanted).max() < 0.03 * wanted.max()
    assert seen[(times > 7.5e-6) & (times < 7.9e-6)].max() < 1e-3 * seen.max()


@needs_ngspice
def test_burst_rings_a_resonator_up_and_down_as_its_spectrum_says(tmp_path):
    mirror = Grating(pitch=15.7e-6, electrodes=45)
    first, second = (Transducer.from_pattern("+-", 31, port=port, pitch=15.6e-6) for port in (1, 2))
    device = replace(
        shipped("resonator-two-port")[0],
        elements=(mirror, first, Space(31.3e-6), second, mirror),
        aperture=6e-3,
        thickness=9e-7,
    )
    subcircuit = spice_subcircuit(device, band=(92e6, 108e6))
    frequencies = np.linspace(*subcircuit.band, 4001)
    resonance = frequencies[np.abs(simulated(device, frequencies)[:, 1, 0]).argmax()]
    times, seen, wanted = burst_envelopes(tmp_path, device, subcircuit, resonance, 150, 6e-6, 1e-10)
    assert np.abs(seen - wanted).max() < 0.04 * wanted.max()
    # It still rings long after a wave has left the track, and then fades.
    assert np.interp(3e-6, times, seen) > 0.1 * seen.max() > np.interp(5.5e-6, times, seen)


@needs_ngspice
@pytest.mark.parametrize("ohms", [(0.01, 1e6), (1e4, 0.01)])
def test_burst_dies_away_between_extreme_terminations(ohms, tmp_path):
    subcircuit = spice_subcircuit(short_line(input=Port(50, (Part("series", "L", 2e-7, 40),))), band=(80e6, 120e6))
    times, _, volts = ngspice.burst(tmp_path, subcircuit, 100e6, 20, 4e-6, 3e-10, ohms)
    assert np.ptp(volts[times > 3.8e-6]) < 1e-2 * np.ptp(volts)


@needs_ngspice
def test_example_bench_measures_the_filter(tmp_path):
    device, subcircuit = designed("if70")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "filter.cir").write_text(subcircuit.text)
    (tmp_path / "bench.cir").write_text((ROOT / "examples" / "tone-burst.cir").read_text())
    found = dict(re.findall(r"(\w+) += +(\S+)", ngspice.run_deck(tmp_path, "bench.cir")))
    gain = abs(simulated(device, [70e6])[0, 1, 0])
    assert float(found["gain_db"]) == pytest.approx(20 * np.log10(gain), abs=0.03)
    assert float(found["level"]) == pytest.approx(gain, rel=0.05)
    assert float(found["left_over"]) < 0.02 * gain


def test_netlist_has_only_plain_elements_and_a_dc_path_at_each_node():
    device = short_line(input=Port(50, (Part("series", "C", 1e-10, 80), Transformer(2), Part("series", "C", 1e-10))))
    lines = [line.split() for line in spice_subcircuit(device).text.splitlines() if not line.startswith("*")]
    assert lines[0] == [".subckt", "saw", "in", "in_ground", "out", "out_ground"]
    assert lines[-1] == [".ends", "saw"]
    elements = lines[1:-1]
    assert len({words[0].lower() for words in elements}) == len(elements)
    for words in elements:
        assert len(words) == {"R": 4, "L": 4, "C": 4, "E": 6, "G": 6}[words[0][0]]
        assert all(re.fullmatch(r"\w+", word) for word in words[:-1])
        assert float(words[-1]) > 0 or words[0][0] in "EG"
    reached = {"0", "in_ground"}
    for _ in range(8):
        reached |= {n for words in elements if words[0][0] in "RLE" and reached & {*words[1:3]} for n in words[1:3]}
    assert reached == {node for words in elements for node in words[1:-1]}


def test_doubts_about_the_device_model_reach_the_header():
    assert "* Warning: diffraction is left out" in shipped("resonator-one-port")[1].text


def test_one_port_has_the_same_four_pins():
    assert ".subckt saw in in_ground out out_ground\n" in shipped("resonator-one-port")[1].text


@pytest.mark.parametrize("name", ["70 MHz", "a\n.end", "滤波器", "", "x" * 500, "a=b (c)", "GND"])
def test_any_name_gives_an_identifier(name):
    assert re.fullmatch(r"[A-Za-z]\w{0,47}", spice.safe_name(name), flags=re.ASCII)


def test_device_name_stays_inside_a_comment():
    text = spice_subcircuit(
        short_line(name="a\r\n.end\u2028R1 in 0 1 \\\\\n*# é" + " .end" * 80), name="my filter"
    ).text
    header = text[: text.index(".subckt my_filter ")].splitlines()
    assert text.isascii()
    assert all(line.startswith("* ") and "\\" not in line and "#" not in line for line in header)


def test_long_response_narrows_the_band_around_the_passband_and_says_so():
    subcircuit = spice_subcircuit(short_line(gap=0.03), band=(20e6, 200e6), ideal=True)
    assert 50e6 < subcircuit.band[0] < 92e6 < 108e6 < subcircuit.band[1] < 150e6
    assert "covers only" in subcircuit.warnings[-1]
    assert "* Warning: " in subcircuit.text


def test_die_that_no_passive_circuit_can_follow_is_flagged():
    device = short_line()
    die = sawbench.simulate(device, skrf.Frequency(90, 110, 401, unit="MHz"))
    die.s = 1.05 * die.s
    subcircuit = subcircuit_from_die(device, die)
    assert subcircuit.error_db > -50
    assert "misses -50 dB. In S21 alone it is -" in subcircuit.warnings[-1]


@pytest.mark.parametrize("band", [(9e7, 8e7), (8e7, 8e7), (-1, 8e7), (8e7, np.nan), (8e7, 1e15)])
def test_bad_band_is_refused(band):
    with pytest.raises(InputError, match="band"):
        spice_subcircuit(short_line(), band=band)


def test_die_sampled_too_coarsely_for_its_delay_is_refused():
    device = short_line(gap=0.01)
    with pytest.raises(InputError, match="too coarse"):
        subcircuit_from_die(device, sawbench.simulate(device, skrf.Frequency(50, 150, 201, unit="MHz")))
