"""Charts as inline SVG.

No user's text is drawn: names stay in the tables, where the browser wraps them and has fonts for any script.
"""

from collections.abc import Callable, Iterable
from io import StringIO
from threading import Lock
from typing import TYPE_CHECKING, Any, TypeAlias
from xml.etree import ElementTree

from markupsafe import Markup

from service.reports.document import Chart
from service.reports.formats import Money

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.axis

# matplotlib is imported with the first chart, so that the API starts without it.
Axes: TypeAlias = "matplotlib.axes.Axes"
Axis: TypeAlias = "matplotlib.axis.Axis"

BLUE, PALE, AMBER, GREY, INK = "#1f4e79", "#a9c6e0", "#c9780f", "#7b8794", "#1c2733"
SERIES = (BLUE, AMBER, "#2a8c7a", "#8a5a9e", GREY)

_WIDTH_INCHES = 8.4
_SCALES = ((1e12, "trillion", "tn"), (1e9, "billion", "bn"), (1e6, "million", "m"), (1e3, "thousand", "k"))
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 8.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6eaee",
    "xtick.color": "#566472",
    "ytick.color": "#566472",
    "xtick.major.pad": 5,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
}
_DRAWING = Lock()
"""matplotlib's settings and caches belong to the whole process."""


def chart(title: str, caption: str, draw: Callable[..., None], *, height: float = 2.9, panels: int = 1) -> Chart:
    """`draw` is given the axes of each panel. What it labels goes into a legend above them."""
    with _DRAWING:
        import matplotlib
        from matplotlib.figure import Figure

        with matplotlib.rc_context():
            matplotlib.rcdefaults()
            matplotlib.rcParams.update(_STYLE | {"svg.hashsalt": title})
            figure = Figure((_WIDTH_INCHES, height), layout="constrained")
            axes = figure.subplots(1, panels, squeeze=False)[0]
            draw(*axes)
            if labels := axes[0].get_legend_handles_labels()[1]:
                figure.legend(loc="outside upper right", ncols=len(labels), columnspacing=1.2, handletextpad=0.5)
            drawn = StringIO()
            figure.savefig(drawn, format="svg")
    return Chart(title, _inline(drawn.getvalue(), title), caption)


def _inline(document: str, title: str) -> Markup:
    """Styles become attributes, since the page's policy forbids inline ones. The font is left to the page."""
    root = ElementTree.fromstring(document)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        given = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        rules = (rule.partition(":") for rule in given.pop("style", "").split(";"))
        given |= {name.strip(): value.strip() for name, _, value in rules if value}
        given.pop("font-family", None)
        if element.tag == "g" and "id" in given:  # every chart numbers its groups from one
            given["class"] = given.pop("id").rstrip("_0123456789")
        element.attrib = given
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("style", "metadata")]
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": title}
    return Markup(ElementTree.tostring(root, encoding="unicode"))


def _plain(value: float) -> str:
    return f"{value:z,.10g}".replace("-", "−")


def money_axis(axis: Axis, what: str, money: Money, amounts: Iterable[float]) -> None:
    """Label an axis in the largest unit, such as thousands, that suits the amounts."""
    largest = max(map(abs, amounts), default=0.0)
    scale, word = next(((scale, word) for scale, word, _ in _SCALES if largest >= 2 * scale), (1.0, ""))
    unit = f"{money.currency} {word}" if money.currency else f"{word} {money.unit}"
    axis.set_major_formatter(lambda value, _: _plain(round(value / scale, 9)))
    axis.set_label_text(f"{what} ({unit.strip()})")


def percent_axis(axis: Axis, label: str) -> None:
    """Label an axis of shares in per cent."""
    axis.set_major_formatter(lambda value, _: f"{_plain(round(100 * value, 7))}%")
    axis.set_label_text(label)


def compact_axis(axis: Axis, label: str) -> None:
    """For values over many orders of magnitude, written as 10k or 1m. Call it after setting the scale."""

    def compact(value: float, _: object) -> str:
        fitting = ((scale, letter) for scale, _, letter in _SCALES if abs(value) >= max(scale, 1e4))
        scale, letter = next(fitting, (1.0, ""))
        return _plain(round(value / scale, 9)) + letter

    axis.set_major_formatter(compact)
    axis.set_minor_formatter(lambda *_: "")
    axis.set_label_text(label)


def category_axis(axis: Axis, label: str, names: list[str], most: int = 9) -> None:
    """For things drawn at 0, 1, 2 and so on. Names are thinned out to fit."""
    every = -(-len(names) // most)
    axis.set_ticks(range(0, len(names), every), names[::every])
    axis.set_label_text(label)
