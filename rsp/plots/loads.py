"""The most loaded nodes and interference sets."""

from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy import sparse

from rsp.data.instance import Instance
from rsp.data.interference import interference_sets, link_incidence
from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.errors import InputError
from rsp.plots import marks
from rsp.plots.plans import caveat, checked_plan
from rsp.plots.style import INK, PALETTE, paper_style


class _Loads(NamedTuple):
    title: str
    axis: str
    is_share: bool
    values: sparse.csr_array  # [owner, epoch]


@paper_style()
def plot_loads(
    instance: Instance,
    plan: Any,
    of: Literal["nodes", "interference"] = "nodes",
    *,
    top: int = 10,
    ax: Axes | None = None,
) -> Axes:
    """Draw the peak and mean load of the `top` nodes or interference sets.

    A load is the share of its limit, rule (6) or (7); where there is no limit, it is the traffic.
    """
    if of not in ("nodes", "interference") or top < 1:
        raise InputError("`of` must be 'nodes' or 'interference', and `top` at least 1")
    verdict = checked_plan(instance, plan)
    traffic = _traffic(instance, Plan.from_hops(instance, verdict.hops))
    loads = (_node_loads if of == "nodes" else _set_loads)(instance, traffic)
    owners = np.flatnonzero(np.diff(loads.values.indptr))
    peak = np.maximum.reduceat(loads.values.data, loads.values.indptr[owners])
    mean = loads.values.sum(axis=1)[owners] / instance.epochs
    shown = np.lexsort((-mean, -peak.round(9)))[:top]

    ax = ax or marks.new_figure(4.6, 1.2 + 0.2 * max(len(shown), 3)).subplots()
    rows, name = np.arange(len(shown)), _node_name if of == "nodes" else _set_name
    ax.barh(rows, peak[shown], 0.7, color=PALETTE[4], label="busiest epoch")
    ax.plot(mean[shown], rows, "o", color=INK, ms=3.5, label="mean")
    ax.set_yticks(rows, [name(instance, owner) for owner in owners[shown]])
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
    """Nodes beside interference sets, if the instance has any."""
    panels = marks.new_figure(8.4, 3.2).subplots(1, 2)
    plot_loads(instance, plan, "nodes", ax=panels[0])
    if instance.interference == "none":
        panels[1].remove()
    else:
        plot_loads(instance, plan, "interference", ax=panels[1])
    return panels[0].figure


def _traffic(instance: Instance, plan: Plan) -> sparse.csr_array:
    """[link * channels + channel, epoch], both directions together."""
    network = instance.network
    cell = network.arc_link[plan.arc] * network.num_channels + plan.channel
    shape = (network.num_links * network.num_channels, network.num_epochs)
    return sparse.csr_array((network.volume[plan.demand], (cell, plan.epoch)), shape=shape)


def _shares(instance: Instance, traffic: sparse.csr_array) -> sparse.csr_array:
    return sparse.diags_array(Rules(instance).airtime_per_volume.ravel()) @ traffic


def _node_loads(instance: Instance, traffic: sparse.csr_array) -> _Loads:
    network, title = instance.network, "Most loaded nodes"
    cells_at = sparse.kron(link_incidence(network).T, np.ones((1, network.num_channels)), "csr")
    if instance.single_radio and (shares := cells_at @ _shares(instance, traffic)).nnz:
        return _Loads(title, "airtime", True, shares)
    return _Loads(title, "traffic sent and received", False, cells_at @ traffic)


def _set_loads(instance: Instance, traffic: sparse.csr_array) -> _Loads:
    if instance.interference == "none":
        raise InputError("the instance has no interference sets")
    same_channel = sparse.eye_array(instance.network.num_channels)
    heard = sparse.kron(interference_sets(instance), same_channel, "csr") @ traffic
    title = "Most loaded interference sets"
    if (shares := _shares(instance, heard)).nnz:
        return _Loads(title, "share of the channel's capacity", True, shares.tocsr())
    return _Loads(title, "traffic on the channel", False, heard)


def _node_name(instance: Instance, node: int) -> str:
    return marks.short(instance.nodes[node].id)


def _set_name(instance: Instance, cell: int) -> str:
    index, channel = divmod(cell, len(instance.channels))
    link = instance.links[index]
    tail, head, on = map(marks.short, (link.from_node, link.to_node, instance.channels[channel]))
    return f"{tail} \N{EN DASH} {head}, channel {on}"
