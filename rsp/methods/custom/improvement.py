"""Improve a plan by solving one restricted part of the user's model at a time."""

from dataclasses import replace

import numpy as np

from rsp.data.network import Bools, Floats, Ints
from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.methods.custom.neighbourhoods import Neighbourhoods
from rsp.methods.exact.path_search import PathSearch
from rsp.methods.run import Run
from rsp.model.compiled import CompiledModel
from rsp.solvers.clock import Clock

_NODE_LIMIT = 50
_STEP_SHARE = 0.2
_OUTAGE_SETUPS = 0.75  # an arc's guessed share of a detour, when it has no channel left


class Improver:
    """Alternates two kinds of part: a corridor beside the routes, and fresh routes.

    Corridors cannot move a route far, as the links in place are free. Fresh routes are found in
    one epoch with no regard to those, and then offered to all epochs.
    """

    def __init__(self, search: PathSearch, compiled: CompiledModel, rules: Rules) -> None:
        self._search, self._compiled, self._rules = search, compiled, rules
        self._flows = compiled.flows
        self._neighbourhoods = Neighbourhoods(self._flows, search.run.config.seed)
        self._random = np.random.default_rng(search.run.config.seed)
        self._upkeep = self._guess_upkeep()
        self._steps = 0

    def step(self, plan: Plan, focus: Ints | None, worthwhile: Bools | None, clock: Clock) -> None:
        """`focus` lists flows to free first, such as those of a broken constraint."""
        run, clock = self._search.run, clock.share(_STEP_SHARE)
        cost = run.cost
        self._steps += 1
        if self._steps % 2:
            self._try_fresh_routes(plan, focus, clock)
        else:
            part = self._neighbourhoods.corridor(plan, focus, worthwhile)
            ending = self._search.improve(*part, clock, _NODE_LIMIT)
            self._neighbourhoods.adapt(ending, improved=run.cost < cost)

    def _try_fresh_routes(self, plan: Plan, focus: Ints | None, clock: Clock) -> None:
        flows, run, program = self._flows, self._search.run, self._search.program
        demands, part = self._neighbourhoods.one_epoch(plan, focus)
        cost = program.cost.copy()
        cost[: self._compiled.program.num_columns] = 0  # slacks keep their price
        by_arc = self._upkeep * self._random.uniform(1, 1.1, self._upkeep.shape)
        cost[flows.column] = by_arc[flows.demand, flows.arc] * (part.allowed & ~part.required)
        scratch = Run(run.instance, run.config, clock, objective_sign=1)
        guide = replace(program, cost=cost, offset=0.0)
        fresh = PathSearch(scratch, guide, flows, self._compiled.plan, self._rules, True)
        fresh.improve(*part, clock.share(0.5), _NODE_LIMIT)
        if scratch.plan is not None:
            known = Plan.join([plan, scratch.plan])
            part = self._neighbourhoods.on_arcs_of(known, plan, demands)
            self._search.improve(*part, clock, _NODE_LIMIT)

    def _guess_upkeep(self) -> Floats:
        """[demand, arc]: roughly what it costs to rely on an arc for the whole horizon."""
        flows, network = self._flows, self._flows.network
        costs = self._search.run.instance.costs
        shape = (len(network.volume), network.num_arcs, network.num_epochs)
        channels = np.zeros(shape, dtype=np.int16)
        np.add.at(channels, (flows.demand, flows.arc, flows.epoch), 1)
        switches = (1 - channels / network.num_channels).sum(axis=2) / 2
        outages = (channels == 0).sum(axis=2)
        return (costs.link or 1) * (1 + _OUTAGE_SETUPS * outages) + costs.channel * switches
