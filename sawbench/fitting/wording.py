"""A fit in the words that the report, the terminal and the files share."""

import math
from typing import NamedTuple

from sawbench.analysis.wording import engineering
from sawbench.fitting.result import FitResult


class ParameterRow(NamedTuple):
    name: str
    nominal: str
    value: str
    sigma: str
    status: str


def worded(name: str, value: float, unit: str, figures: int = 4) -> str:
    """Word a parameter's value, or with `figures` = 2 its uncertainty, in the unit that engineers use."""
    if not math.isfinite(value):
        return "unknown"
    if name in ("k2", "reflection"):
        return f"{value * 100:.{figures}g} %"
    if unit == "m/s" and figures > 2:
        return f"{value:.2f} m/s"
    if unit in ("F", "H", "s", "m", "ohm"):
        return engineering(float(f"{value:.{figures}g}"), unit) if value else "0"
    scale, unit = {"ohm m": (1e8, "uohm cm"), "rad": (180 / math.pi, "deg")}.get(unit, (1.0, unit))
    return f"{float(f'{value * scale:.{figures}g}'):g} {unit}".rstrip()


def percent(share: float) -> str:
    return "<0.1 %" if 0 < share < 0.001 else f"{share * 100:.1f} %"


def data_kind(result: FitResult) -> str:
    return "synthetic data" if result.synthetic else "measurement"


def headline(result: FitResult) -> str:
    if not result.fits:
        return f"DOES NOT FIT: the {data_kind(result)} does not match this device"
    if not result.discrepancy:
        return f"No discrepancy: the nominal device agrees with the {data_kind(result)} to within noise and rounding"
    return f"The device fits the {data_kind(result)}; {percent(result.unexplained)} of the discrepancy is unexplained"


def parameter_rows(result: FitResult) -> list[ParameterRow]:
    return [
        ParameterRow(
            name,
            "none" if each.nominal is None else worded(name, each.nominal, each.unit),
            worded(name, each.value, each.unit),
            "" if each.status == "fixed" else worded(name, each.sigma, each.unit, 2),
            each.status,
        )
        for name, each in result.parameters.items()
    ]
