"""Each kind of result as one plot, and as a fragment of HTML for Jupyter."""

from collections.abc import Iterable, Sequence
from functools import partial, singledispatch
from typing import NamedTuple

from matplotlib.axes import Axes

from sawbench.analysis.measured.inspection import Inspection
from sawbench.analysis.verdict import Verdict
from sawbench.analysis.wording import check_row, engineering
from sawbench.design.result import DesignResult
from sawbench.display import Plotted
from sawbench.fitting import wording as fit_wording
from sawbench.fitting.result import FitResult, JointFit
from sawbench.fullwave.cell import Cell
from sawbench.report import fit
from sawbench.report.charts import chart
from sawbench.report.page import render
from sawbench.report.plots import cell_plots, inspection_plot, overview, yield_plot
from sawbench.tolerances import wording
from sawbench.tolerances.result import YieldResult


class Summary(NamedTuple):
    headline: str
    headings: Sequence[str] = ()
    rows: Iterable[Sequence[str]] = ()
    notes: Sequence[str] = ()


@singledispatch
def draw(result: object, axes: Axes) -> None:
    raise TypeError(f"{type(result).__name__} has no plot")


draw.register(DesignResult, lambda result, axes: overview.plot_response(axes, result))
draw.register(YieldResult, lambda result, axes: yield_plot.plot_envelope(axes, result))
draw.register(FitResult, lambda result, axes: fit.plot_fit(axes, result))
draw.register(JointFit, lambda result, axes: fit.plot_joint_fit(axes, result))
draw.register(Inspection, lambda result, axes: inspection_plot.plot_sweep(axes, result))
draw.register(Cell, lambda result, axes: cell_plots.plot_admittance(axes, result))


def html(result: object) -> str:
    picture = chart("", partial(draw, result), wide=True, height=3.6) if isinstance(result, Plotted) else None
    return render("notebook.html", summary=summary(result), picture=picture)


@singledispatch
def summary(result: object) -> Summary:
    return Summary(str(result))


@summary.register
def _(verdict: Verdict) -> Summary:
    found = ((check_row(check), check.status) for check in verdict.checks)
    rows = [(row.band, row.quantity, row.limit, row.value, row.margin, status) for row, status in found]
    return Summary(str(verdict), ("Band", "Quantity", "Limit", "Value", "Margin", ""), rows, verdict.warnings)


@summary.register
def _(result: DesignResult) -> Summary:
    headline = f"{result.spec.name or 'Design'} ({result.structure}, {result.device.substrate.name}): {result.verdict}"
    return summary(result.verdict)._replace(headline=headline, notes=(*result.advice, *result.warnings))


@summary.register
def _(result: YieldResult) -> Summary:
    shares = zip(result.nominal.checks, result.failures / result.samples, strict=True)
    rows = [(wording.limit_name(check), check_row(check).margin, wording.percent(share)) for check, share in shares]
    return Summary(wording.headline(result), ("Limit", "Nominal margin", "Parts that miss"), rows, result.warnings)


@summary.register
def _(result: FitResult) -> Summary:
    return Summary(fit_wording.headline(result), notes=result.warnings)


@summary.register
def _(result: JointFit) -> Summary:
    return Summary(fit_wording.headline(result), *fit_wording.agreement_table(result), result.warnings)


@summary.register
def _(found: Inspection) -> Summary:
    rows = []
    if found.resonator:
        circuit = found.resonator.circuit
        rows = [("Resonance", engineering(circuit.resonance, "Hz")), ("Unloaded Q", f"{circuit.q_resonance:.0f}")]
    elif found.passband:
        rows = [("Centre", engineering(found.passband.centre, "Hz")), ("Least loss", f"{found.min_loss:.2f} dB")]
        rows.append(("3 dB width", engineering(found.passband.edges[3].width, "Hz")))
    return Summary(f"Kind of response: {found.kind}", (), rows, found.warnings)


@summary.register
def _(cell: Cell) -> Summary:
    frequencies = {"resonance": cell.resonance, "antiresonance": cell.antiresonance, "other edge": cell.other_edge}
    rows = [(name, engineering(value, "Hz")) for name, value in frequencies.items() if value]
    rows += [(f"[com] {key}", f"{value:.6g}") for key, value in (cell.com or {}).items()]
    return Summary(f"Endless array on {cell.substrate.name}", (), rows)
