"""The network in one epoch."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rsp.data.instance import Instance
from rsp.data.plan import Hop
from rsp.errors import InputError
from rsp.plots import marks
from rsp.plots.layout import node_places, usual_spacing
from rsp.plots.plans import (
    Demands,
    caveat,
    checked_plan,
    chosen_demands,
    chosen_epochs,
    penalty_each,
)
from rsp.plots.shapes import area_shapes, side_by_side, slice_marker
from rsp.plots.style import INK, MUTED, paper_style

_MOST_NODE_LABELS, _MOST_DEMAND_LABELS = 30, 10
_AREA, _LINK = "#ECE9E2", "#C3C7CD"
_NODE = {"marker": "o", "mfc": "white", "mec": MUTED}
_SOURCE = {"label": "source", "marker": "s", "mfc": "white", "mec": INK}
_TARGET = {"label": "target", "marker": "s", "mfc": INK, "mec": INK}
_BLOCKED: dict[str, Any] = {"label": "no channel free", "color": MUTED, "linestyle": (0, (1, 2))}
_OUTAGE: dict[str, Any] = {"label": "outage", "color": MUTED, "linestyle": (0, (5, 2, 1, 2))}
_DROPPED: dict[str, Any] = {"label": "link given up", "color": INK, "linestyle": (0, (3, 2))}


@paper_style()
def plot_network(
    instance: Instance,
    plan: Any = None,
    epoch: int = 1,
    *,
    demands: Demands = None,
    labels: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one epoch: where channels are taken, the routes by channel, and what changed.

    `demands` picks some by id. `labels` names the nodes; by default, if they are few.
    """
    (epoch,) = chosen_epochs(instance, [epoch])
    scene = Scene(instance, plan, demands, labels)
    ax = ax or marks.new_figure(6.8, 6.8 * scene.aspect + 0.9).subplots()
    scene.draw(ax, epoch)
    columns = marks.key_columns(marks.inches(ax)[0])
    ax.legend(handles=scene.key(), loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns)
    return ax


class Scene:
    """What all epochs of a picture share."""

    def __init__(
        self, instance: Instance, plan: Any, demands: Demands, labels: bool | None
    ) -> None:
        if not instance.nodes:
            raise InputError("the instance has no node to draw")
        self._instance, self._network = instance, instance.network
        self._verdict = None if plan is None else checked_plan(instance, plan)
        self._demands = set(chosen_demands(instance, demands))
        self._labels = len(instance.nodes) <= _MOST_NODE_LABELS if labels is None else labels
        self._colours = marks.channel_colours(instance)
        self._places = node_places(instance)
        self._spacing = usual_spacing(self._places, self._network.link_ends)
        self._low = self._places.min(axis=0) - 0.6 * self._spacing
        self._high = self._places.max(axis=0) + 0.6 * self._spacing
        self._key: dict[str, Artist] = {}
        self._hops: dict[int, list[tuple[Hop, str, float]]] = defaultdict(list)
        if verdict := self._verdict:
            for hop, change, cost in zip(
                verdict.hops, verdict.changes, verdict.hop_costs, strict=True
            ):
                if hop.demand in self._demands:
                    self._hops[hop.epoch].append((hop, change, cost))

    @property
    def aspect(self) -> float:
        """A good height for a panel of width 1."""
        width, height = self._high - self._low
        return float(np.clip(height / width, 0.2, 1.0))

    def key(self) -> list[Artist]:
        """The channels, and the symbols that the epochs drawn so far have used."""
        return marks.channel_key(self._colours) + list(self._key.values())

    def draw(self, ax: Axes, epoch: int) -> None:
        ax.set(xlim=(self._low[0], self._high[0]), ylim=(self._low[1], self._high[1]))
        points_per_unit = (72 * np.array(marks.inches(ax)) / (self._high - self._low)).min()
        size = float(np.clip(points_per_unit * self._spacing / 28, 0.3, 1.2))
        ax.set_aspect("equal")
        ax.set_axis_off()
        self._draw_links(ax, epoch, size)
        self._draw_primary_users(ax, epoch, size)
        ax.add_line(marks.symbols(self._places, _NODE, 3 * size, 4))
        self._draw_routes(ax, epoch, size, points_per_unit)
        self._draw_ends(ax, size)
        if self._labels:
            for node, place in zip(self._instance.nodes, self._places, strict=True):
                marks.write(ax, marks.short(node.id), place, -7 * size, size)
        ax.set_title(self._title(epoch), fontsize=10 if size > 0.6 else 8.5)

    def _title(self, epoch: int) -> str:
        if self._verdict is None:
            return f"Epoch {epoch}"
        cost = sum(cost for _, _, cost in self._hops[epoch])
        unserved = len(self._unserved(epoch))
        cost += unserved * penalty_each(self._verdict)
        notes = f", {unserved} unserved" * bool(unserved) + caveat(self._verdict, epoch)
        if len(self._demands) < len(self._instance.demands):
            notes = f" for {len(self._demands)} of {len(self._instance.demands)} demands{notes}"
        return f"Epoch {epoch}: cost {cost:.12g}{notes}"

    def _unserved(self, epoch: int) -> set[str]:
        unserved = self._verdict.unserved if self._verdict else []
        return {demand for demand, when in unserved if when == epoch} & self._demands

    def _lines(
        self, ax: Axes, segments: Any, style: dict[str, Any], width: float, layer: int
    ) -> None:
        if len(segments):
            ax.add_collection(LineCollection(segments, lw=width, zorder=layer, **style))
            self._key[style["label"]] = Line2D([], [], lw=1, **style)

    def _symbols(self, ax: Axes, points: Any, style: dict[str, Any], size: float) -> None:
        if len(points):
            ax.add_line(marks.symbols(points, style, size))
            self._key[style["label"]] = marks.symbols([], style)

    def _draw_links(self, ax: Axes, epoch: int, size: float) -> None:
        network = self._network
        left = network.epoch_capacity[:, :, epoch - 1]
        blocked = ~(left > 0).any(axis=1)
        reduced = ((left < network.nominal_capacity) & ~network.taken[:, :, epoch - 1]).any(axis=1)
        segments = self._places[network.link_ends]
        whole = list(segments[~blocked & ~reduced])
        ax.add_collection(LineCollection(whole, color=_LINK, lw=0.7 * size, zorder=1))
        self._lines(ax, segments[blocked], _BLOCKED, 0.8 * size, 1)
        self._lines(ax, segments[reduced & ~blocked], _OUTAGE, 0.8 * size, 1)

    def _draw_primary_users(self, ax: Axes, epoch: int, size: float) -> None:
        network = self._network
        areas: dict[tuple[int, ...], None] = {}
        taken: dict[str, set[int]] = defaultdict(set)
        for user in self._instance.primary_users:
            if user.nodes and epoch in user.active:
                nodes = sorted({network.node_index[node] for node in user.nodes})
                areas[tuple(nodes)] = None
                taken[user.channel].update(nodes)
        if not areas:
            return
        margin = 0.36 * self._spacing
        shapes = [
            shape
            for nodes in areas
            for shape in area_shapes(self._places, network.link_ends, np.array(nodes), margin)
        ]
        ax.add_collection(PolyCollection(shapes, facecolor=_AREA, edgecolor="none", zorder=0))
        covered = self._places[sorted(set().union(*taken.values()))]
        diameter = 2 + 8 * size
        disc = {"marker": "o", "mfc": "white", "mec": _LINK}
        ax.add_line(marks.symbols(covered, disc, diameter, 5))
        for channel, members in taken.items():
            marker = slice_marker(network.channel_index[channel], network.num_channels)
            style = {"marker": marker, "mfc": self._colours[channel], "mec": "none"}
            ax.add_line(marks.symbols(self._places[sorted(members)], style, diameter, 5))
        sample = {"marker": slice_marker(0, 3), "mfc": MUTED, "mec": "none"}
        self._key["area"] = Patch(color=_AREA, label="primary user active")
        self._key["slice"] = marks.symbols([], sample | {"label": "channel taken"}, 11)

    def _draw_routes(self, ax: Axes, epoch: int, size: float, points_per_unit: float) -> None:
        hops = [hop for hop, _, _ in self._hops[epoch]]
        kept = {(hop.demand, hop.from_node, hop.to_node) for hop in hops}
        before = (hop for hop, _, _ in self._hops[epoch - 1])
        dropped = [hop for hop in before if (hop.demand, hop.from_node, hop.to_node) not in kept]
        index, width = self._network.node_index, 0.7 + 2 * size
        ends = [(index[hop.from_node], index[hop.to_node]) for hop in hops + dropped]
        segments, thinning = side_by_side(self._places, ends, 1.1 * width / points_per_unit)
        current = segments[: len(hops)]
        self._lines(ax, segments[len(hops) :], _DROPPED, 0.8 * size, 3)
        colours = [self._colours[hop.channel] for hop in hops]
        widths = width * thinning[: len(hops)]
        for colour, lw in (("white", 1.5 * widths), (colours, widths)):
            style: dict[str, Any] = {"color": colour, "lw": lw, "capstyle": "round"}
            ax.add_collection(LineCollection(list(current), zorder=3, **style))
        changes = np.array([change for _, change, _ in self._hops[epoch]], dtype=str)
        for change, style in marks.CHANGES.items():
            self._symbols(ax, current[changes == change].mean(axis=1), style, 2 + 3.4 * size)

    def _draw_ends(self, ax: Axes, size: float) -> None:
        demands = [demand for demand in self._instance.demands if demand.id in self._demands]
        index = self._network.node_index
        self._symbols(ax, self._places[[index[d.source] for d in demands]], _SOURCE, 1.8 + 4 * size)
        self._symbols(
            ax, self._places[[index[d.target] for d in demands]], _TARGET, 1.6 + 3.6 * size
        )
        names = defaultdict(list)
        for demand in demands if 1 < len(demands) <= _MOST_DEMAND_LABELS else []:
            for node in (demand.source, demand.target):
                names[node].append(marks.short(demand.id))
        for node, listed in names.items():
            marks.write(
                ax, ", ".join(listed), self._places[index[node]], 6 * size, size, weight="bold"
            )
