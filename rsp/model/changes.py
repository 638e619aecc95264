"""Constraint (5), the cost of changes, linearised in two ways."""

import pyomo.environ as pyo

from rsp.errors import SolverError
from rsp.model.constraints import Family, add_family
from rsp.model.layout import ArcUse, Layout, Variable, add_variables, paced, times, total
from rsp.solvers.clock import Clock

_LEAST_CHANNEL_SHARE = 1e-4  # solvers accept rows that are off by 1e-6


def _before(layout: Layout, use: ArcUse) -> dict[str, Variable]:
    demand, tail, head, epoch = use
    return layout.channels_of.get((demand, tail, head, epoch - 1), {})


def add_tight_costs(model: pyo.ConcreteModel, layout: Layout, clock: Clock) -> None:
    """A new link pays c_L - c_C, and a new pair of link and channel pays c_C."""
    new_link, new_channel = change_indicators(model, layout, clock)
    costs = layout.instance.costs
    layout.cost_terms += [
        (costs.link - costs.channel, [p for terms in new_link.values() for p in terms]),
        (costs.channel, [p for terms in new_channel.values() for p in terms]),
    ]


def change_indicators(
    model: pyo.ConcreteModel, layout: Layout, clock: Clock
) -> tuple[dict[ArcUse, list[Variable]], dict[ArcUse, list[Variable]]]:
    """Add p_link and p_channel, once. Where nothing can precede a hop, x itself stands in."""
    if layout.new_link is not None and layout.new_channel is not None:
        return layout.new_link, layout.new_channel
    uses = layout.channels_of
    p_link = add_variables(model, "p_link", (use for use in uses if _before(layout, use)))
    kept = (
        (*use[:3], channel, use[3])
        for use, channels in paced(uses.items(), clock)
        for channel in channels
        if channel in _before(layout, use)
    )
    p_channel = add_variables(model, "p_channel", kept)

    layout.priced_variables += [*p_link.values(), *p_channel.values()]

    def link_change() -> Family:
        for use, p in p_link.items():
            spent = times(-1, [p, *_before(layout, use).values()])
            yield use, total([*uses[use].values(), *spent]) <= 0

    def channel_change() -> Family:
        for (demand, tail, head, channel, epoch), p in p_channel.items():
            now, before = (uses[demand, tail, head, e][channel] for e in (epoch, epoch - 1))
            yield (demand, tail, head, channel, epoch), total([now, *times(-1, [p, before])]) <= 0

    add_family(model, "link_change", link_change(), clock)
    add_family(model, "channel_change", channel_change(), clock)

    link_ps, channel_ps = dict(p_link.items()), dict(p_channel.items())
    layout.new_link, layout.new_channel = {}, {}
    for use, channels in paced(uses.items(), clock):
        layout.new_link[use] = [link_ps[use]] if use in link_ps else list(channels.values())
        layout.new_channel[use] = [
            channel_ps.get((*use[:3], channel, use[3]), x) for channel, x in channels.items()
        ]
    return layout.new_link, layout.new_channel


def add_paper_costs(model: pyo.ConcreteModel, layout: Layout, clock: Clock) -> None:
    """The linearisation as printed: one p for each x after the first epoch."""
    costs = layout.instance.costs
    p = add_variables(model, "p", (key for key in model.x if key[4] > 1), upper=None)
    # p is in units of c_L, so that the rows do not depend on the unit of cost.
    channel_share = costs.channel / costs.link if costs.link else 0.0

    if 0 < channel_share < _LEAST_CHANNEL_SHARE:
        raise SolverError(
            f"the printed linearisation cannot tell a channel change from none when c_C / c_L is "
            f"below {_LEAST_CHANNEL_SHARE:g}; use the tight formulation"
        )
    layout.priced_variables += p.values()

    def change(share: float, same_channel_only: bool) -> Family:
        for (demand, tail, head, channel, epoch), price in p.items():
            use = (demand, tail, head, epoch)
            before = _before(layout, use)
            earlier = [x for c, x in before.items() if c == channel or not same_channel_only]
            now = times(-share, [layout.channels_of[use][channel]])
            yield price.index(), total([price, *times(share, earlier), *now]) >= 0

    add_family(model, "link_change_cost", change(1, same_channel_only=False), clock)
    add_family(model, "channel_change_cost", change(channel_share, same_channel_only=True), clock)
    first = [x for key, x in model.x.items() if key[4] == 1]
    layout.cost_terms.append((costs.link, [*first, *p.values()]))
