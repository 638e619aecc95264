"""Which links each demand uses, and on which channel, epoch by epoch."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from rsp.checker import Verdict
from rsp.data.instance import Instance
from rsp.data.plan import Hop
from rsp.io.instance_file import as_instance
from rsp.io.text import PathLike
from rsp.plots import marks, plans
from rsp.plots.style import INK, MUTED, paper_style

_ROW_INCHES, _TALLEST_INCHES = 0.15, 9.0
_MOST_NAMED_ROWS = 100
_SMALLEST_TYPE, _SMALLEST_SYMBOL = 4.0, 2.0  # points
_IDLE: dict[str, Any] = {"label": "idle", "facecolor": "#ECEDEF", "lw": 0}
_UNSERVED: dict[str, Any] = {"label": "unserved", "facecolor": "none", "lw": 0}
_UNSERVED |= {"edgecolor": MUTED, "hatch": "////"}


class _Row(NamedTuple):
    demand: str
    name: str
    hops: list[Hop]  # in the order of their epochs


@paper_style()
def plot_timeline(
    instance: Instance | PathLike,
    plan: Any,
    *,
    demands: plans.Demands = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a row for each link of each demand, coloured by channel, with its changes marked.

    Past 100 rows, links that are used at different times share a row, and are not named.
    """
    instance = as_instance(instance)
    verdict, chosen = plans.checked_plan(instance, plan), plans.chosen_demands(instance, demands)
    priced, in_place = plans.priced_hops(verdict, chosen), plans.hops_in_place(instance, chosen)
    rows = _rows(in_place + [each.hop for each in priced], chosen)
    ax = ax or marks.new_figure(6.8, min(1.7 + _ROW_INCHES * len(rows), _TALLEST_INCHES)).subplots()
    width, height = marks.inches(ax)
    row_points, epoch_points = 72 * height / max(len(rows), 1), 72 * width / instance.epochs

    key = _draw_bars(ax, instance, rows, row_points, epoch_points)
    row_of = {hop: index for index, row in enumerate(rows) for hop in row.hops}
    symbol_size = min(4.5, 0.55 * row_points, 0.7 * epoch_points)
    for kind, style in marks.CHANGES.items():
        points = [(each.hop.epoch, row_of[each.hop]) for each in priced if each.change == kind]
        if points and symbol_size >= _SMALLEST_SYMBOL:
            ax.add_line(marks.symbols(points, style, symbol_size))
            key.append(marks.symbols([], style))
    key += _draw_pauses(ax, instance, verdict, rows)

    _label_rows(ax, rows, row_points)
    ax.set_ylim(max(len(rows), 1) - 0.4, -0.6)
    marks.epoch_axis(ax, instance.epochs, first=0 if in_place else 1)
    if in_place:
        ax.axvline(0.5, color=INK, lw=0.7)
        ax.set_xlabel("epoch (0: the routes already in place)")
    ax.set_title(f"Links and channels in use{plans.caveat(verdict)}")
    marks.key_below(ax, key, points=28)
    return ax


def _rows(hops: list[Hop], demands: list[str]) -> list[_Row]:
    """Each demand's links in their usual order from source to target."""
    uses: dict[str, dict[tuple[str, str], list[Hop]]] = {
        name: defaultdict(list) for name in demands
    }
    for hop in hops:
        uses[hop.demand][hop.from_node, hop.to_node].append(hop)
    named = sum(map(len, uses.values())) <= _MOST_NAMED_ROWS
    rows = []
    for demand, by_arc in uses.items():
        arcs = sorted(by_arc.items(), key=lambda item: fmean(hop.hop for hop in item[1]))
        if named:
            own = [_Row(demand, " → ".join(map(marks.short, arc)), used) for arc, used in arcs]
        else:
            own = [_Row(demand, "", shared) for shared in _packed(used for _, used in arcs)]
        rows += own or [_Row(demand, "", [])]
    return rows


def _packed(arcs: Iterable[list[Hop]]) -> list[list[Hop]]:
    """The unbroken uses of some arcs, in as few rows as can hold them."""
    uses = [[hops[i] for i in run] for hops in arcs for run in _runs([h.epoch for h in hops])]
    rows: list[list[Hop]] = []
    for use in sorted(uses, key=lambda use: (use[0].epoch, use[0].hop)):
        if free := [row for row in rows if row[-1].epoch < use[0].epoch]:
            free[0] += use
        else:
            rows.append(use)
    return rows


def _runs(epochs: list[int]) -> Iterator[list[int]]:
    """The indices of each run of consecutive epochs."""
    for _, run in groupby(range(len(epochs)), key=lambda index: epochs[index] - index):
        yield list(run)


def _spells(hops: list[Hop]) -> Iterator[list[Hop]]:
    """Each run of epochs with no change."""
    for run in _runs([hop.epoch for hop in hops]):
        for _, spell in groupby(
            (hops[i] for i in run), key=lambda h: (h.from_node, h.to_node, h.channel)
        ):
            yield list(spell)


def _box(first_epoch: int, last_epoch: int, top: float, bottom: float) -> list[tuple[float, float]]:
    left, right = first_epoch - 0.5, last_epoch + 0.5
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def _draw_bars(
    ax: Axes, instance: Instance, rows: list[_Row], row_points: float, epoch_points: float
) -> list[Artist]:
    colours = marks.colours_of(instance.channels)
    spells = [(index, spell) for index, row in enumerate(rows) for spell in _spells(row.hops)]
    bars = [_box(spell[0].epoch, spell[-1].epoch, row - 0.4, row + 0.4) for row, spell in spells]
    channels = [spell[0].channel for _, spell in spells]
    edges: dict[str, Any] = {"edgecolor": "white", "lw": min(0.5, epoch_points / 8)}
    ax.add_collection(PolyCollection(bars, facecolor=[colours[name] for name in channels], **edges))
    size = min(6.0, 0.8 * row_points)
    if size >= _SMALLEST_TYPE and not marks.colours_suffice(instance.channels):
        for (row, spell), channel in zip(spells, channels, strict=True):
            # The first epoch is left to the symbol of the change.
            if (len(spell) - 1) * epoch_points >= 0.8 * size * (len(channel) + 1):
                middle = (spell[1].epoch + spell[-1].epoch) / 2
                font: dict[str, Any] = {"size": size, "color": _legible_on(colours[channel])}
                ax.text(
                    middle, row, marks.short(channel), ha="center", va="center_baseline", **font
                )
    return marks.colour_key("channel", colours, set(channels))


def _legible_on(colour: str) -> str:
    brightness = np.dot(to_rgb(colour), (0.299, 0.587, 0.114))
    return INK if brightness > 0.5 else "white"


def _draw_pauses(ax: Axes, instance: Instance, verdict: Verdict, rows: list[_Row]) -> list[Artist]:
    """Shade the epochs in which a demand has no route, by the reason."""
    idle = {
        demand: (np.flatnonzero(flags) + 1).tolist()
        for demand, flags in plans.idle_epochs(instance).items()
    }
    unserved = defaultdict(list)
    for demand, epoch in sorted(verdict.unserved):
        unserved[demand].append(epoch)
    key: list[Artist] = []
    for epochs_of, style in ((idle, _IDLE), (unserved, _UNSERVED)):
        boxes = [
            _box(epochs_of[demand][run[0]], epochs_of[demand][run[-1]], first - 0.5, last + 0.5)
            for demand, first, last in _bands(rows)
            for run in _runs(epochs_of[demand])
        ]
        if boxes:
            ax.add_collection(PolyCollection(boxes, zorder=0, **style))
            key.append(Patch(**style))
    return key


def _bands(rows: list[_Row]) -> Iterator[tuple[str, int, int]]:
    """Each demand, with its first and last row."""
    for demand, group in groupby(range(len(rows)), key=lambda index: rows[index].demand):
        own = list(group)
        yield demand, own[0], own[-1]


def _label_rows(ax: Axes, rows: list[_Row], row_points: float) -> None:
    if (size := min(7.0, 0.95 * row_points)) >= _SMALLEST_TYPE and any(row.name for row in rows):
        ax.set_yticks(range(len(rows)), [row.name for row in rows], fontsize=size)
    else:
        ax.set(yticks=[], ylabel="links")
    ax.tick_params(axis="y", length=0)
    for demand, first, last in _bands(rows):
        if first:
            ax.axhline(first - 0.5, color=INK, lw=0.6)
        if (size := min(8.0, (last - first + 1) * row_points)) >= _SMALLEST_TYPE:
            where = {"transform": ax.get_yaxis_transform(), "va": "center"}
            ax.text(1.01, (first + last) / 2, marks.short(demand), where, size=size)
