"""Theorem 7.1 and Corollary 7.2: what an optimal plan pays after an epoch depends only on its
route in that epoch, and on the activity from then on."""

from itertools import pairwise, product

import networkx as nx
import pytest

import rsp
from rsp.scenarios import barrier_grid
from tests.online.support import spliced

MEETING = 3  # the epoch from which the histories agree


def tiny_grid(seed):
    shape = {"rows": 3, "columns": 3, "stages": 0, "channels": 2, "epochs": 6}
    return barrier_grid(**shape, link_outages=0.45, seed=seed)


def every_route(instance, epoch):
    free = {arc: set(instance.channels) for arc in instance.to_networkx().edges}
    for outage in instance.outages:
        if epoch in outage.epochs:
            for arc in ((outage.from_node, outage.to_node), (outage.to_node, outage.from_node)):
                free[arc] -= set(outage.channels)
    demand = instance.demands[0]
    for path in nx.all_simple_paths(instance.to_networkx(), demand.source, demand.target):
        arcs = list(pairwise(path))
        for channels in product(*(free[arc] for arc in arcs)):
            yield frozenset(zip(arcs, channels, strict=True))


def change_cost(old, new):
    held = dict(old)
    return sum(10 if arc not in held else held[arc] != channel for arc, channel in new)


def least_cost_to_go(instance):
    """By enumeration, from each route of the meeting epoch. It never looks at earlier epochs."""
    to_go = dict.fromkeys(every_route(instance, instance.epochs), 0)
    for epoch in range(instance.epochs - 1, MEETING - 1, -1):
        to_go = {
            route: min(change_cost(route, following) + rest for following, rest in to_go.items())
            for route in every_route(instance, epoch)
        }
    return to_go


@pytest.mark.parametrize("seed", range(6))
def test_the_cost_after_an_epoch_does_not_depend_on_the_past(seed):
    future = tiny_grid(seed)
    to_go = least_cost_to_go(future)
    for past in range(100, 105):
        result = rsp.solve(spliced(tiny_grid(past), future, MEETING - 1))
        assert result.status == "optimal"
        routes = result.routes
        met = routes[routes["epoch"] == MEETING]
        route = frozenset(((hop.from_node, hop.to_node), hop.channel) for hop in met.itertuples())
        assert routes.loc[routes["epoch"] > MEETING, "cost"].sum() == to_go[route]
