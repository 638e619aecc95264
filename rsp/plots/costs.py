"""What a plan costs in each epoch."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rsp.data.instance import Instance
from rsp.data.network import Floats
from rsp.plots import marks
from rsp.plots.plans import caveat, checked_plan, penalty_each
from rsp.plots.style import MUTED, PALETTE, paper_style

_MOST_BARS = 150
_DWARFING = 3
_KINDS = {
    "setup": ("first routes", MUTED),
    "link": ("link changes", PALETTE[0]),
    "channel": ("channel changes", PALETTE[1]),
    "unserved": ("unserved demands", PALETTE[3]),
}


@paper_style()
def plot_costs(instance: Instance, plan: Any, *, ax: Axes | None = None) -> Axes:
    """Draw each epoch's cost, split into first routes, link and channel changes, and penalties."""
    verdict = checked_plan(instance, plan)
    costs = {kind: np.zeros(instance.epochs) for kind in _KINDS}
    for hop, change, cost in zip(verdict.hops, verdict.changes, verdict.hop_costs, strict=True):
        if change in costs:
            costs[change][hop.epoch - 1] += cost
    for _, epoch in verdict.unserved:
        costs["unserved"][epoch - 1] += penalty_each(verdict)

    ax = ax or marks.new_figure(6.0, 2.8).subplots()
    epochs, below = np.arange(1, instance.epochs + 1), np.zeros(instance.epochs)
    for kind, (name, colour) in _KINDS.items():
        if not costs[kind].any():
            continue
        style: dict[str, Any] = {"label": f"{name}: {costs[kind].sum():.12g}", "color": colour}
        if instance.epochs <= _MOST_BARS:
            ax.bar(epochs, costs[kind], bottom=below, **style)
        else:
            ax.stairs(
                below + costs[kind], np.append(0, epochs) + 0.5, baseline=below, fill=True, **style
            )
        below = below + costs[kind]
    _cost_axis(ax, below)
    marks.epoch_axis(ax, instance.epochs)
    ax.grid(axis="y")
    ax.set_axisbelow(True)
    ax.set_title(f"Cost per epoch: {verdict.cost:.12g} in all{caveat(verdict)}")
    if below.any():
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _cost_axis(ax: Axes, totals: Floats) -> None:
    """The first routes often dwarf every change; their bar is then cut, and its height written."""
    later = totals[1:].max(initial=0.0)
    ax.set(ylim=(0, 1.05 * totals.max() or 1), ylabel="cost")
    if 0 < later < totals[0] / _DWARFING:
        top = 1.4 * later
        ax.set_ylim(0, top)
        ax.annotate(
            f"\N{UPWARDS ARROW} {totals[0]:.12g}",
            (1.4, top),
            (2, -2),
            textcoords="offset points",
            va="top",
            size=8,
        )
