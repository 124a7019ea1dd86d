"""Fill a page template. Every report extends templates/base.html, and loads nothing from elsewhere."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import jinja2

from sawbench.analysis.wording import check_row, describe_band
from sawbench.tolerances.wording import describe_estimate, describe_tolerances, headroom_row

if TYPE_CHECKING:
    from sawbench.design.result import DesignResult


@dataclass(frozen=True)
class Chart:
    """A plot, ready for the `charts` macro."""

    title: str
    caption: str
    source: str
    wide: bool


def design_page(result: "DesignResult", sections: Mapping[str, object]) -> str:
    """Return the report around its `design_sections`, with the warnings that `result` has by now."""
    return render("design.html", result=result, verdict=result.verdict, degrees=math.degrees, **sections)


def render(template: str, **context: object) -> str:
    return _environment().get_template(template).render(context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sawbench.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(check_row=check_row, band=describe_band)
    environment.filters.update(estimate=describe_estimate, tolerances=describe_tolerances, headroom_row=headroom_row)
    return environment
