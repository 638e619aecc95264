"""Which links each demand uses, and on which channel, epoch by epoch."""

from collections import defaultdict
from itertools import groupby
from statistics import fmean
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from rsp.data.instance import Instance
from rsp.data.plan import Hop
from rsp.plots import marks
from rsp.plots.plans import Demands, caveat, checked_plan, chosen_demands
from rsp.plots.style import MUTED, paper_style

_ROW_INCHES, _TALLEST_INCHES = 0.15, 14.0
_SMALLEST_TYPE, _SMALLEST_SYMBOL = 4.0, 1.5  # points

Row = tuple[str, str, str]  # demand, from, to


@paper_style()
def plot_timeline(
    instance: Instance, plan: Any, *, demands: Demands = None, ax: Axes | None = None
) -> Axes:
    """Draw a row for each link of each demand, coloured by channel, with its changes marked."""
    verdict = checked_plan(instance, plan)
    uses = _uses_by_row(verdict.hops, chosen_demands(instance, demands))
    rows = {row: index for index, row in enumerate(uses)}
    ax = ax or marks.new_figure(6.8, min(1.3 + _ROW_INCHES * len(rows), _TALLEST_INCHES)).subplots()
    width, height = marks.inches(ax)
    row_points = 72 * height / max(len(rows), 1)
    symbol_size = min(4.5, 0.55 * row_points, 50 * width / instance.epochs)

    colours = marks.channel_colours(instance)
    spells = [(rows[row], *spell) for row, hops in uses.items() for spell in _spells(hops)]
    bars = [
        [(x, row + y) for x, y in ((start, -0.4), (end, -0.4), (end, 0.4), (start, 0.4))]
        for row, start, end, _ in spells
    ]
    ax.add_collection(PolyCollection(bars, facecolor=[colours[s[-1]] for s in spells], lw=0))
    key = marks.channel_key(colours)
    for kind, style in marks.CHANGES.items():
        points = [
            (hop.epoch, rows[_row(hop)])
            for hop, change in zip(verdict.hops, verdict.changes, strict=True)
            if change == kind and _row(hop) in rows
        ]
        if points and symbol_size >= _SMALLEST_SYMBOL:
            ax.add_line(marks.symbols(points, style, symbol_size))
            key.append(marks.symbols([], style))

    _label_rows(ax, list(rows), row_points)
    ax.set_ylim(max(len(rows), 1) - 0.4, -0.6)
    marks.epoch_axis(ax, instance.epochs)
    ax.set_title(f"Links and channels in use{caveat(verdict)}")
    ax.legend(handles=key, loc="upper left", bbox_to_anchor=(1.05, 1), borderaxespad=0)
    return ax


def _row(hop: Hop) -> Row:
    return hop.demand, hop.from_node, hop.to_node


def _uses_by_row(hops: list[Hop], demands: list[str]) -> dict[Row, list[Hop]]:
    """Each demand's links in their usual order from source to target."""
    order = {demand: index for index, demand in enumerate(demands)}
    uses = defaultdict(list)
    for hop in hops:
        if hop.demand in order:
            uses[_row(hop)].append(hop)
    ranked = sorted(uses, key=lambda row: (order[row[0]], fmean(hop.hop for hop in uses[row])))
    return {row: uses[row] for row in ranked}


def _spells(hops: list[Hop]) -> list[tuple[float, float, str]]:
    """The start, end and channel of each run of epochs with no change."""
    spells: list[tuple[float, float, str]] = []
    for hop in hops:
        start = hop.epoch - 0.5
        if spells and spells[-1][1:] == (start, hop.channel):
            start = spells.pop()[0]
        spells.append((start, hop.epoch + 0.5, hop.channel))
    return spells


def _label_rows(ax: Axes, rows: list[Row], row_points: float) -> None:
    if (size := min(7.0, 0.85 * row_points)) >= _SMALLEST_TYPE:
        names = [f"{marks.short(tail)} → {marks.short(head)}" for _, tail, head in rows]
        ax.set_yticks(range(len(rows)), names, fontsize=size)
    else:
        ax.set(yticks=[], ylabel="links")
    ax.tick_params(axis="y", length=0)
    first = 0
    for demand, group in groupby(rows, key=lambda row: row[0]):
        count = len(list(group))
        if first:
            ax.axhline(first - 0.5, color=MUTED, lw=0.6)
        if count * row_points > 2 * _SMALLEST_TYPE:
            where = {"transform": ax.get_yaxis_transform(), "va": "center", "rotation": 270}
            ax.text(1.01, first + (count - 1) / 2, marks.short(demand), where, size=8)
        first += count
