"""A plot as a part of a page."""

import base64

from sawbench.report.page import Chart
from sawbench.report.plots.drawing import HALF, WIDE, Draw, svg


def chart(title: str, draw: Draw, caption: str = "", *, wide: bool = False, height: float = 3.1) -> Chart:
    image = base64.b64encode(svg(draw, WIDE if wide else HALF, height)).decode("ascii")
    return Chart(title, caption, f"data:image/svg+xml;base64,{image}", wide)
