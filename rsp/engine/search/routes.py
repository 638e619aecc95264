"""The local search, seen from Python."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from rsp.data.network import LOAD_TOLERANCE, Ints
from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.engine.compiled.bits import pack_epochs
from rsp.engine.compiled.lanes import Singles, aligned_zeros, padded
from rsp.engine.problem import SingleProblem
from rsp.engine.search.annealing import Tuning, anneal
from rsp.engine.search.rounding import likeliest_paths, list_hops, occupy_stretches
from rsp.engine.search.state import BEST_COST, COST, FULL_CAPACITY, OFF, OVERLOAD, State
from rsp.solvers.clock import Clock

_CELLS_BETWEEN_CLOCK_CHECKS = 30_000_000


class RouteSearch:
    """A current plan, which may overload `rules`, and the best one so far that does not."""

    def __init__(
        self, problems: Sequence[SingleProblem], seed: int, rules: Rules | None = None
    ) -> None:
        self._problems, self._rules = problems, rules
        self._network = problems[0].network
        self._demands = np.array([problem.demand for problem in problems])
        self._scale = problems[0].instance.costs.link or 1.0
        self._state = self._new_state(seed)

    @property
    def cost(self) -> float:
        return float(self._state.totals[COST]) * self._scale

    @property
    def best_cost(self) -> float:
        return float(self._state.totals[BEST_COST]) * self._scale

    @property
    def overload(self) -> float:
        """Summed over rows and epochs, in shares of capacity."""
        return float(self._state.totals[OVERLOAD]) / FULL_CAPACITY

    def plan(self) -> Plan:
        return self._plan(self._state)

    def best_plan(self) -> Plan:
        return self._plan(self._state._replace(channel=self._state.best_channel))

    def start_from(self, plan: Plan) -> None:
        channel = self._state.channel
        channel[:] = OFF
        channel[np.searchsorted(self._demands, plan.demand), plan.arc, plan.epoch] = plan.channel
        self._recount(plan)

    def start_from_flows(self, flows: Sequence[Singles]) -> None:
        """Round `flows[demand][arc, epoch]`."""
        state = self._state
        state.channel[:] = OFF
        self._recount(None)
        for index, (problem, use) in enumerate(zip(self._problems, flows, strict=True)):
            on = np.zeros(use.shape, dtype=bool)
            likeliest_paths(state, index, np.clip(np.nan_to_num(use), 0, 1), problem.up, on)
            occupy_stretches(state, index, on)
            if problem.unserved_penalty is not None:
                state.totals[COST] += state.unserved_cost * (~on.any(axis=0)).sum()

    def set_weights(self, weight: float) -> None:
        self._state.weight[:] = weight / FULL_CAPACITY

    def round_loads_up(self) -> None:
        """Never again take an overload too small to count for a fit, and forget the best plan."""
        self._state.round_up[0] = 1 - 1e-6
        self._state.totals[BEST_COST] = np.inf
        self._recount(self.plan())

    def anneal(self, tuning: Tuning, moves: int, clock: Clock) -> None:
        network = self._network
        cells = network.num_arcs * network.num_channels * min(network.num_epochs, 100)
        stride = max(1, _CELLS_BETWEEN_CLOCK_CHECKS // (cells + 1))
        anneal(self._state, tuning, 0)
        for done in range(0, moves, stride):
            if clock.expired:
                return
            anneal(self._state, tuning, min(stride, moves - done))

    def _plan(self, state: State) -> Plan:
        rows = np.empty((np.count_nonzero(state.channel != OFF), 4), dtype=np.int64)
        list_hops(state, rows)
        position, epoch, arc, channel = rows.T.copy()
        return Plan(self._demands[position], epoch, arc, channel)

    def _recount(self, plan: Plan | None) -> None:
        state, first = self._state, self._problems[0]
        state.differs_from_best[:] = 1
        state.overloaded[0] = 0
        state.totals[COST] = state.totals[OVERLOAD] = 0
        if plan is not None:
            cost = plan.cost(first.instance, first.unserved_penalty, self._demands.tolist())
            state.totals[COST] = cost / self._scale
        if self._rules is None:
            return
        epochs = self._network.num_epochs
        slack = np.floor(self._rules.at(0).limit * (1 + 2 * LOAD_TOLERANCE) * FULL_CAPACITY)
        if plan is not None:
            position = plan.arc * self._network.num_channels + plan.channel
            counts = np.diff(state.first_entry)[position]
            hop = np.repeat(np.arange(len(position)), counts)
            entry = (
                np.arange(len(hop)) + (state.first_entry[position] - counts.cumsum() + counts)[hop]
            )
            usage = self._network.volume[plan.demand[hop]] * state.entry_share[entry]
            cell = state.entry_row[entry] * epochs + plan.epoch[hop]
            used = np.bincount(cell, np.floor(usage + state.round_up[0]), slack.size)
            slack -= used.reshape(slack.shape)
        state.slack[:, :epochs] = slack
        state.totals[OVERLOAD] = np.maximum(-slack, 0).sum()

    def _new_state(self, seed: int) -> State:
        network, first = self._network, self._problems[0]
        nodes, arcs = network.num_nodes, network.num_arcs
        channels, epochs = network.num_channels, network.num_epochs
        volume = network.volume[self._demands]
        costs, penalty = first.instance.costs, first.unserved_penalty
        by_row = self._rules.at(0).matrix if self._rules else sparse.csr_array((0, arcs * channels))
        by_load, rows = by_row.tocsc(), by_row.shape[0]
        return State(
            network.tail,
            network.head,
            *_arcs_by_node(network.tail, nodes),
            *_arcs_by_node(network.head, nodes),
            link_cost=costs.link / self._scale,
            channel_cost=costs.channel / self._scale,
            unserved_cost=np.inf if penalty is None else penalty / self._scale,
            source=network.source[self._demands],
            target=network.target[self._demands],
            volume=volume,
            down=np.stack([pack_epochs(~problem.usable()) for problem in self._problems]),
            first_entry=by_load.indptr.astype(np.int64),
            entry_row=by_load.indices.astype(np.int64),
            entry_share=by_load.data * FULL_CAPACITY,
            first_member=by_row.indptr.astype(np.int64),
            member_load=by_row.indices.astype(np.int64),
            round_up=np.zeros(1),
            slack=aligned_zeros(rows, padded(epochs)),
            weight=aligned_zeros(rows, padded(epochs)),
            channel=np.full((len(volume), arcs, epochs), OFF, dtype=np.int16),
            best_channel=np.full((len(volume), arcs, epochs), OFF, dtype=np.int16),
            differs_from_best=np.ones(len(volume), dtype=np.int64),
            totals=np.array([0.0, 0.0, np.inf]),
            random_state=np.array([(seed * 0x9E3779B97F4A7C15 + 1) % 2**64], dtype=np.uint64),
            saved=np.empty((arcs, epochs), dtype=np.int16),
            draft=np.empty((arcs, epochs), dtype=np.int16),
            touched=np.zeros(arcs + 1, dtype=np.int64),
            is_touched=np.zeros(arcs, dtype=np.int64),
            price=aligned_zeros(channels, padded(epochs)),
            value=np.empty((epochs, channels)),
            visits=np.empty(nodes, dtype=np.int64),
            path=np.empty(nodes, dtype=np.int64),
            estimate=np.empty(nodes),
            distance=np.empty(nodes),
            arc_into=np.empty(nodes, dtype=np.int64),
            heap_keys=np.empty(arcs + 2),
            heap_items=np.empty(arcs + 2, dtype=np.int64),
            overloaded=np.zeros(rows * epochs + 1, dtype=np.int64),
        )


def _arcs_by_node(ends: Ints, nodes: int) -> tuple[Ints, Ints]:
    order = np.argsort(ends, kind="stable")
    return np.searchsorted(ends[order], np.arange(nodes + 1)), order
