"""Tell many named series apart: a colour and a marker for each, and a legend that fits."""

import math
import re
from collections.abc import Collection
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from rsp.plots.style import MARKERS, PALETTE, literal

Looks = dict[str, dict[str, Any]]

# The palette's yellow is too faint for a line, and its second blue comes last.
_COLOURS = (
    *PALETTE[:4], PALETTE[5], PALETTE[7],
    "#7B3FB5", "#8C9A1B", "#7A4B1E", "#8A8F98", "#A3123A", PALETTE[4],
)  # fmt: skip
_MARKERS = (*MARKERS, "<", ">", "p", "d", "h")
# Up to 40 letters, ending after a separator if there is one.
_LINE = re.compile(r".{1,40}\Z|.{1,39}[ _,:/-]|.{40}", re.DOTALL)
_INCHES_OF_A_LETTER, _INCHES_OF_A_KEY, _INCHES_OF_A_LINE = 0.065, 0.55, 0.16


def distinct_looks(names: Collection[str]) -> Looks:
    """Keywords of `Axes.plot` by name. No two share a colour, and markers serve in print."""
    colours = list(_COLOURS)
    if len(names) > len(colours):
        colours = list(map(to_hex, mpl.colormaps["turbo"](np.linspace(0, 1, len(names)))))
    return {
        name: {"color": colours[n], "marker": _MARKERS[n % len(_MARKERS)], "markersize": 4}
        for n, name in enumerate(names)
    }


def wrapped(name: str) -> str:
    """A user's name in lines. It is never cut, as its end may be what tells it apart."""
    return "\n".join(literal(line.strip()) for line in _LINE.findall(name))


def legend_entries(looks: Looks) -> tuple[list[Line2D], list[str]]:
    return [Line2D([], [], **look) for look in looks.values()], list(map(wrapped, looks))


def add_legend(figure: Figure, looks: Looks) -> None:
    """Above the panels, in as many columns as fit. The figure grows to hold it."""
    handles, labels = legend_entries(looks)
    letters = max(len(line) for label in labels for line in label.split("\n"))
    fitting = figure.get_figwidth() // (_INCHES_OF_A_KEY + _INCHES_OF_A_LETTER * letters)
    rows = math.ceil(len(labels) / max(1, fitting))
    columns = np.array_split([label.count("\n") + 1 for label in labels], -(-len(labels) // rows))
    figure.set_figheight(figure.get_figheight() + _INCHES_OF_A_LINE * max(map(sum, columns)))
    figure.legend(handles, labels, loc="outside upper center", ncols=len(columns), columnspacing=1)


def plain_log_labels(axis: Axis) -> None:
    """Write 0.02, not 2 x 10^-2. Call it once everything is drawn."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
