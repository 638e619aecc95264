"""The most loaded nodes, interference sets and links."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy import sparse

from rsp.data.instance import Instance
from rsp.data.interference import epochs_with_equal_sets, interference_sets, link_incidence
from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.errors import InputError
from rsp.io.instance_file import as_instance
from rsp.io.text import PathLike
from rsp.plots import marks
from rsp.plots.plans import caveat, checked_plan, require_one_of
from rsp.plots.style import INK, PALETTE, paper_style

Owners = Literal["nodes", "interference", "links"]

_CHANNEL_AXIS = {True: "share of the channel's capacity", False: "traffic on the channel"}


class _Loads(NamedTuple):
    title: str
    axis: str
    is_share: bool
    values: sparse.csr_array  # [owner, epoch]
    name: Callable[[list[int]], str]  # of the owners that share a bar
    groups: list[list[int]]  # those owners, for each bar


@paper_style()
def plot_loads(
    instance: Instance | PathLike,
    plan: Any,
    of: Owners = "nodes",
    *,
    top: int = 10,
    ax: Axes | None = None,
) -> Axes:
    """Draw the peak and mean load of the `top` nodes, interference sets or links.

    A load is the share of that epoch's limit; where there is no limit, it is the traffic.
    Interference sets with the same load on a channel in every epoch share a bar.
    """
    require_one_of(Owners, "of", of)
    if top < 1:
        raise InputError(f"top: must be at least 1, got {top}")
    instance = as_instance(instance)
    verdict = checked_plan(instance, plan)
    measure = {"nodes": _node_loads, "interference": _set_loads, "links": _link_loads}[of]
    loads = measure(instance, Plan.from_hops(instance, verdict.hops))
    values = loads.values[[group[0] for group in loads.groups]]
    peak = np.maximum.reduceat(values.data, values.indptr[:-1])
    mean = values.sum(axis=1) / instance.epochs
    shown = np.lexsort((-mean, -peak.round(9)))[:top]

    ax = ax or marks.new_figure(4.6, 1.2 + 0.2 * max(len(shown), 3)).subplots()
    rows = np.arange(len(shown))
    ax.barh(rows, peak[shown], 0.7, color=PALETTE[4], label="busiest epoch")
    ax.plot(mean[shown], rows, "o", color=INK, ms=3.5, label="mean")
    ax.set_yticks(rows, [loads.name(loads.groups[bar]) for bar in shown])
    ax.set(ylim=(max(len(shown), 1) - 0.4, -0.6), xlabel=loads.axis)
    ax.set_xlim(0, 1.05 * peak.max(initial=loads.is_share) or 1)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x")
    ax.set_axisbelow(True)
    if loads.is_share:
        ax.axvline(1, color=PALETTE[5], lw=1, linestyle="--", label="limit")
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set_title(loads.title + caveat(verdict), pad=17)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0, borderpad=0.1)
    return ax


@paper_style()
def plot_all_loads(instance: Instance, plan: Any) -> Figure:
    """Nodes beside interference sets, or beside links if the instance has no sets."""
    left, right = marks.new_figure(8.4, 3.2).subplots(1, 2)
    plot_loads(instance, plan, "nodes", ax=left)
    plot_loads(
        instance, plan, "links" if instance.interference == "none" else "interference", ax=right
    )
    return left.figure


def _node_loads(instance: Instance, plan: Plan) -> _Loads:
    network, traffic = instance.network, _traffic(instance, plan)
    cells_at = sparse.kron(link_incidence(network).T, np.ones((1, network.num_channels)), "csr")
    airtime = sparse.diags_array(1 / network.radios) @ cells_at @ _shares(instance, traffic)
    is_share = instance.single_radio and airtime.nnz > 0
    values = (airtime if is_share else cells_at @ traffic).tocsr()
    axis = "airtime" if (network.radios == 1).all() else "airtime for each radio"

    def name(nodes: list[int]) -> str:
        return marks.short(instance.nodes[nodes[0]].id)

    axis = axis if is_share else "traffic sent and received"
    return _Loads("Most loaded nodes", axis, is_share, values, name, _each_alone(values))


def _link_loads(instance: Instance, plan: Plan) -> _Loads:
    network = instance.network
    volume = network.volumes[plan.demand, plan.epoch]
    capacity = network.epoch_capacity[network.arc_link[plan.arc], plan.channel, plan.epoch]
    # A hop on a channel without capacity has no share that could be drawn.
    is_share = bool(np.isfinite(capacity).any() and capacity.all())
    cells = plan.arc * network.num_channels + plan.channel, plan.epoch
    shape = (network.num_arcs * network.num_channels, network.num_epochs)
    values = sparse.csr_array((volume / capacity if is_share else volume, cells), shape=shape)
    values.eliminate_zeros()

    def name(cells: list[int]) -> str:
        arc, channel = divmod(cells[0], network.num_channels)
        tail, head = (
            marks.short(instance.nodes[end[arc]].id) for end in (network.tail, network.head)
        )
        return f"{tail} → {head}{_on(instance, channel)}"

    return _Loads(
        "Most loaded links", _CHANNEL_AXIS[is_share], is_share, values, name, _each_alone(values)
    )


def _set_loads(instance: Instance, plan: Plan) -> _Loads:
    if instance.interference == "none":
        raise InputError("the instance has no interference sets")
    channels, heard = instance.network.num_channels, _heard(instance, _traffic(instance, plan))
    shares = _shares(instance, heard)
    is_share = shares.nnz > 0
    values = (shares if is_share else heard).tocsr().sorted_indices()
    alike = defaultdict(list)
    for (cell,) in _each_alone(values):
        own = slice(*values.indptr[cell : cell + 2])
        alike[cell % channels, values.indices[own].tobytes(), values.data[own].tobytes()].append(
            cell
        )

    def name(cells: list[int]) -> str:
        index, channel = divmod(cells[0], channels)
        link = instance.links[index]
        tail, head = marks.short(link.from_node), marks.short(link.to_node)
        others = f" and {len(cells) - 1} more" if len(cells) > 1 else ""
        return f"{tail} \N{EN DASH} {head}{others}{_on(instance, channel)}"

    title = "Most loaded interference sets"
    return _Loads(title, _CHANNEL_AXIS[is_share], is_share, values, name, list(alike.values()))


def _traffic(instance: Instance, plan: Plan) -> sparse.csr_array:
    """[link * channels + channel, epoch], both directions together."""
    network = instance.network
    cell = network.arc_link[plan.arc] * network.num_channels + plan.channel
    shape = (network.num_links * network.num_channels, network.num_epochs)
    return sparse.csr_array(
        (network.volumes[plan.demand, plan.epoch], (cell, plan.epoch)), shape=shape
    )


def _heard(instance: Instance, traffic: sparse.csr_array) -> sparse.csr_array:
    """As `traffic`, but summed over each link's interference set in that epoch."""
    same_channel, by_epoch = sparse.eye_array(instance.network.num_channels), traffic.tocsc()
    period_of = epochs_with_equal_sets(instance)
    periods = [np.flatnonzero(period_of == period) for period in np.unique(period_of)]
    heard = [
        sparse.kron(interference_sets(instance, int(epochs[0])), same_channel, "csc")
        @ by_epoch[:, epochs]
        for epochs in periods
    ]
    return sparse.hstack(heard, format="csc")[:, np.argsort(np.concatenate(periods))].tocsr()


def _shares(instance: Instance, traffic: sparse.csr_array) -> sparse.csr_array:
    return sparse.diags_array(Rules(instance).airtime_per_volume.ravel()) @ traffic


def _on(instance: Instance, channel: int) -> str:
    names = instance.channels
    return f", channel {marks.short(names[channel])}" if len(names) > 1 else ""


def _each_alone(values: sparse.csr_array) -> list[list[int]]:
    """The owners that have any load."""
    return np.flatnonzero(np.diff(values.indptr))[:, None].tolist()
