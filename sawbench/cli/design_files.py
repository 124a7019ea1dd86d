"""The files that `sawbench design` writes. Each carries the verdict, since it may travel alone."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import skrf

from sawbench.cli.options import model_label, port_labels
from sawbench.design.assessment.wiring import mask_options
from sawbench.design.result import DesignResult
from sawbench.errors import InputError
from sawbench.formats.exports.gds import gds_bytes
from sawbench.formats.exports.spice import Subcircuit, spice_subcircuit, subcircuit_from_die
from sawbench.formats.exports.touchstone import touchstone_text
from sawbench.formats.output import write_files
from sawbench.formats.summaries.design import design_summary
from sawbench.formats.summaries.json_text import json_text
from sawbench.formats.toml.device import device_text
from sawbench.layout import Mask, draw_mask
from sawbench.report.page import design_page
from sawbench.workers import Mapper, in_turn

FILES = (
    *(f"filter.s{ports}p" for ports in (2, 1, 3)),
    *(f"pins.s{ports}p" for ports in (2, 3, 4, 5)),
    *(f"die.s{ports}p" for ports in (2, 1, 3)),
    "device.toml",
    "summary.json",
    "response.png",
    "report.html",
    "mask.gds",
    "filter.cir",
)


def write_design(result: DesignResult, folder: Path, run: Mapper = in_turn) -> tuple[DesignResult, list[str]]:
    """Write the design's files. Return it with the warnings of its mask and SPICE model, and the names written."""
    device, verdict = result.device, str(result.verdict)
    contents: dict[str, str | bytes] = {}
    warnings, mask = list(result.warnings), None
    try:
        marked = device if result.verdict.passed else replace(device, name=f"MISSED {device.name}")
        mask = draw_mask(marked, mask_options(result.spec.layout, marked))
        contents["mask.gds"] = gds_bytes(mask)
        warnings += [*(f"mask.gds: {violation}" for violation in mask.violations[:5]), *mask.warnings]
    except InputError as error:
        warnings.append(f"mask.gds is not written: {error}")
    result = replace(result, warnings=tuple(warnings))
    drawn = run(_drawn, mask, [result])
    subcircuit = _subcircuit(result)
    if result.robustness:
        result.robustness.find_headroom(run)
    result = replace(result, warnings=(*result.warnings, *subcircuit.warnings))
    contents |= {
        f"filter.s{len(device.ports)}p": _touchstone(result, result.network, "simulated filter with its matching"),
        f"die.s{len(device.ports)}p": _touchstone(result, result.die, "simulated bare die"),
        "device.toml": device_text(device, [verdict, f"Model: {model_label(result.model, result.ideal)}"]),
        "summary.json": json_text(design_summary(result)),
        "filter.cir": f"* {verdict}\n{subcircuit.text}",
    }
    if result.pins is not None:
        content = "simulated filter with its matching; each pin of a balanced port is a port, + before -"
        contents[f"pins.s{result.pins.nports}p"] = _touchstone(result, result.pins, content)
    contents["response.png"], sections = next(drawn)
    contents["report.html"] = design_page(result, sections)
    write_files({folder / name: content for name, content in contents.items()})
    for name in FILES:
        if name not in contents:  # an earlier run's file would pass for this design's
            (folder / name).unlink(missing_ok=True)
    return result, [name for name in FILES if name in contents]


def _subcircuit(result: DesignResult) -> Subcircuit:
    device, sweep = result.device, result.device.sweep
    fitted = partial(spice_subcircuit, device, model=result.model, ideal=result.ideal)
    if result.tracks and sweep and sweep.dense and sweep.stop > 2 * sweep.dense[1]:
        return fitted(band=sweep.dense)  # poles spread over the harmonics too would fit the passband badly
    try:
        return subcircuit_from_die(device, result.die)
    except InputError:  # the sweep is too coarse for so long a die
        return fitted()


def _drawn(mask: Mask | None, result: DesignResult) -> tuple[bytes, Mapping[str, object]]:
    """Only the process that draws loads matplotlib."""
    from sawbench.report import response_png
    from sawbench.report.design import design_sections

    return response_png(result), design_sections(result, mask)


def _touchstone(result: DesignResult, network: skrf.Network, content: str) -> str:
    notes = [
        ("Name", result.spec.name),
        ("Content", content),
        ("Ports", port_labels(result.device, network is result.pins)),
        ("Model", model_label(result.model, result.ideal)),
        ("Verdict", str(result.verdict)),
        *(("Warning", warning) for warning in result.warnings),
    ]
    return touchstone_text(network, notes)
