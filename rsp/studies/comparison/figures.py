"""The figures of a comparison's report."""

import io
import math
import textwrap
import warnings
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from rsp.plots.style import MARKERS, PALETTE, literal, paper_style

MOST_PANELS = 12
_PANELS_IN_A_ROW = 3
_LONGEST_NAME = 36
_WIDEST_LINEAR_AXIS = 8

Styles = dict[str, dict[str, Any]]


def contender_styles(runs: pd.DataFrame) -> Styles:
    """One look for each contender, the same in every figure."""
    return {
        name: {
            "color": PALETTE[number % len(PALETTE)],
            "marker": MARKERS[(number + number // len(PALETTE)) % len(MARKERS)],
            "markersize": 4,
        }
        for number, name in enumerate(runs.contender.unique())
    }


@paper_style()
def profile_figure(profile: pd.DataFrame, runs: pd.DataFrame, styles: Styles) -> Figure:
    figure = Figure(figsize=(9, 3.4))
    axes = figure.subplots()
    end = max(2.0, 1.2 * profile.ratio.max())
    contenders = list(runs.contender[runs.outcome != "refused"].unique())
    for name in contenders:
        points = profile[profile.contender == name]
        shares = [0, *points.share]
        ratios, shares = [1, *points.ratio, end], [*shares, shares[-1]]
        axes.step(ratios, shares, where="post", markevery=[-1], clip_on=False, **styles[name])
    if end > _WIDEST_LINEAR_AXIS:
        axes.set_xscale("log", base=2)
    axes.set(xlim=(0.98, end), ylim=(0, 1.02), ylabel="cases solved")
    axes.set_xlabel("time, as a multiple of the fastest contender's")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{ratio:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    _legend(figure, contenders, styles)
    return figure


@paper_style()
def progress_figure(runs: pd.DataFrame, progress: pd.DataFrame, styles: Styles) -> Figure:
    """A panel for each of the slowest problems. Some run must have recorded progress."""
    runs = runs[runs.run_id.isin(progress.run_id)]
    slowest = runs.groupby("problem").seconds.max().nlargest(MOST_PANELS).index
    runs = runs[runs.problem.isin(slowest)]
    histories = progress[progress.run_id.isin(runs.run_id)].groupby("run_id")
    columns = min(len(slowest), _PANELS_IN_A_ROW)
    rows = math.ceil(len(slowest) / columns)
    figure = Figure(figsize=(9, 0.6 + 2.4 * rows))
    for number, problem in enumerate(slowest, 1):
        axes = figure.add_subplot(rows, columns, number)
        shown = runs[runs.problem == problem]
        for run in shown.itertuples():
            _draw_history(axes, histories.get_group(run.run_id), run.seconds, styles[run.contender])
        axes.set(title=_short(problem), xlabel="seconds", xlim=(0, 1.05 * shown.seconds.max()))
        axes.locator_params(nbins=5)
        axes.grid()
    _legend(figure, list(runs.contender.unique()), styles)
    return figure


def as_svg(figure: Figure) -> bytes:
    """Text stays text, so the browser draws letters that Matplotlib's font lacks."""
    content = io.BytesIO()
    with paper_style(), mpl.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does")
        figure.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
    return content.getvalue()


def _draw_history(axes: Axes, history: pd.DataFrame, end: float, style: dict[str, Any]) -> None:
    seconds = [*history.seconds, end]
    dashed: dict[str, Any] = style | {"linestyle": "--", "marker": ""}
    for values, look in ((history.cost, style), (history.bound, dashed)):
        held = [*values, values.iloc[-1]]
        axes.step(seconds, held, where="post", markevery=[-1], linewidth=1.2, **look)


def _legend(figure: Figure, contenders: list[str], styles: Styles) -> None:
    handles = [Line2D([], [], **styles[name]) for name in contenders]
    figure.legend(handles, map(_short, contenders), loc="outside lower center", ncols=4)


def _short(name: str) -> str:
    return "\n".join(map(literal, textwrap.wrap(name, _LONGEST_NAME, max_lines=3)))
