import base64
import io
import sys
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib.image import imread

from sawbench.analysis import Passband, Stopband, judge
from sawbench.report import design_report, response_png

pytestmark = pytest.mark.filterwarnings("error")

AWKWARD = '<script>alert("x")</script> $\\frac{ 5$ & {{ 7*7 }}\n滤波器 фильтр'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data

    def values(self, name):
        return [value for key, value in self.attributes if key == name]


@pytest.fixture(scope="module")
def page(result):
    return Page(design_report(result))


@pytest.fixture(scope="module")
def missed(result):
    """Two passbands, one of them beyond the sweep, with awkward text wherever a user can put it."""
    shaped = Passband(69e6, 71e6, 0.001, None, None, 1e-9, ((69e6, 0), (71e6, -1)), ((69e6, 0), (71e6, 5e-8)))
    bands = {"passbands": (shaped, Passband(90e6, 91e6, 1.0)), "stopbands": (Stopband(55e6, 64e6, 150),)}
    spec = replace(result.spec, name=AWKWARD, **bands)
    return replace(
        result,
        spec=spec,
        device=replace(result.device, substrate=replace(spec.substrate, name=AWKWARD, provenance=())),
        verdict=judge(result.network, spec),
        predistortion=None,
        advice=("Allow <more> ripple",),
    )


def test_the_page_states_the_verdict_the_device_and_the_limits_of_the_model(page, result):
    for words in (
        "Specification met",
        f"{result.verdict.loss:.2f} dB",
        "series 240 nH (Q 30)",
        "5.895 µm",  # an eighth of a wavelength: 3301 m/s / 70 MHz / 8
        "1.234 dB",
        "Bulk waves",
        "not yet been checked against a fabricated die",
    ):
        assert words in page.text


def test_the_page_needs_no_other_file(page):
    assert not page.tags & {"script", "link", "iframe"}
    assert {link.removeprefix("#") for link in page.values("href")} <= set(page.values("id"))
    assert len(page.values("src")) == 13
    for source in page.values("src"):
        image = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert ElementTree.fromstring(image).tag.endswith("svg")


def test_a_miss_is_stated_with_its_advice_and_users_text_stays_text(missed):
    page = Page(design_report(missed))
    assert "script" not in page.tags
    assert "Specification met" not in page.text
    for words in (AWKWARD, "Specification missed", "Allow <more> ripple", "is not covered"):
        assert words in page.text


def test_the_picture_takes_any_name_and_leaves_matplotlib_as_it_was(missed):
    settings, had_pyplot = matplotlib.rcParams.copy(), "matplotlib.pyplot" in sys.modules
    assert imread(io.BytesIO(response_png(missed))).shape[1] > 1000
    assert matplotlib.rcParams.copy() == settings
    assert ("matplotlib.pyplot" in sys.modules) == had_pyplot
