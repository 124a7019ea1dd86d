"""The files that `sawbench design` writes. Each carries the verdict, since it may travel alone."""

from collections.abc import Callable

import skrf

from sawbench.cli.verdict import headline
from sawbench.design.result import DesignResult
from sawbench.formats.device_file import device_text
from sawbench.formats.summary import all_warnings, design_summary, json_text
from sawbench.formats.touchstone import touchstone_text
from sawbench.report import design_report, response_png


def _model(result: DesignResult) -> str:
    return f"{result.model}, ideal" if result.ideal else result.model


def _touchstone(result: DesignResult, network: skrf.Network, content: str) -> str:
    notes = [
        ("Name", result.spec.name),
        ("Content", content),
        ("Model", _model(result)),
        ("Verdict", headline(result.verdict)),
        *(("Warning", warning) for warning in all_warnings(result)),
    ]
    return touchstone_text(network, notes)


FILES: dict[str, Callable[[DesignResult], str | bytes]] = {
    "filter.s2p": lambda result: _touchstone(result, result.network, "simulated filter with its matching"),
    "die.s2p": lambda result: _touchstone(result, result.die, "simulated bare die"),
    "device.toml": lambda result: device_text(result.device, [headline(result.verdict), f"Model: {_model(result)}"]),
    "summary.json": lambda result: json_text(design_summary(result)),
    "response.png": response_png,
    "report.html": design_report,
}
