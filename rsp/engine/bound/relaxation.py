"""Drive the iteration: rounds, the working set, threads, and the best bound so far."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np

from rsp.data.network import Bools, Floats
from rsp.engine.bound import restarts, steps
from rsp.engine.bound.arc_programme import Duals, Programme
from rsp.engine.bound.certificate import Certificate
from rsp.engine.bound.distances import distances, spread_prices
from rsp.engine.bound.graph import (
    arc_words,
    build_graph,
    channels_are_alike,
    list_prices,
    vector_size,
)
from rsp.engine.bound.priced_rows import (
    NO_LOADS,
    NO_OTHER_ROWS,
    PricedCapacity,
    PricedRows,
    no_capacity_rows,
)
from rsp.engine.bound.tuning import TUNING
from rsp.engine.capacity import Capacity
from rsp.engine.cells import USE
from rsp.engine.compiled.lanes import LANES, Singles, aligned_zeros, padded
from rsp.engine.problem import Problem
from rsp.engine.rows import OWN, GeneralRows
from rsp.engine.search.rounding import Flow
from rsp.solvers.clock import Clock

_CELLS_BETWEEN_CLOCK_CHECKS = 50_000_000
_CELLS_WORTH_A_THREAD = 40_000


class Relaxation:
    """The LP of a problem, with capacity rows and general rows if any are given.

    Steps are taken on a working set: the spans that carry flow or nearly pay, and the rows that
    bind. The bound always covers everything. `potential` is where to start, as in `Duals`.
    """

    def __init__(
        self,
        problem: Problem,
        threads: int = 1,
        capacity: Capacity | None = None,
        rows: GeneralRows | None = None,
        potential: Singles | None = None,
    ) -> None:
        self._problem, cells = problem, problem.cells
        capacity = capacity if capacity is not None and capacity.num_rows else None
        rows = rows if rows is not None and rows.num_rows + len(rows.cost) else None
        self._real_channels = bool(capacity or rows) or not channels_are_alike(cells)
        self._graph = graph = build_graph(problem, self._real_channels)
        self._keeps_changes = _must_keep_changes(problem, rows)
        self._capacity = PricedCapacity(problem, graph, capacity) if capacity else None
        self.rows = PricedRows(graph, rows, self._keeps_changes) if rows else None
        self._rewards = bool((cells.use < 0).any() or (cells.unserved < 0).any())

        self.cells = len(graph.up) * LANES
        self._threads = max(
            1, min(threads, os.cpu_count() or 1, self.cells // _CELLS_WORTH_A_THREAD)
        )
        self.steps_taken = self._rounds_converged = 0
        self._shrink = TUNING.first_shrink
        self._switch_price, self._setup_price = (
            self._by_span(t) for t in (cells.switch, cells.setup)
        )
        self._carries = np.zeros(len(graph.arc), dtype=bool)
        self._rounds_left = np.zeros(len(graph.arc), dtype=np.int64)
        self._arc_use = aligned_zeros(int(graph.first_arc_word[-1]), LANES)
        self._iteration = self._first_iteration(potential)
        [self.certificate] = self._certify([1.0])
        self._choose_working_set(self.certificate.if_used)

    @property
    def bound(self) -> float:
        return self.certificate.bound

    @property
    def converged(self) -> bool:
        """Whether the flow's cost has met the bound, or never will."""
        return self._rounds_converged >= 3 or self.steps_taken > TUNING.most_steps

    @property
    def flow(self) -> Flow:
        return Flow(self._graph.arc_word_of, self._arc_use)

    def advance(self, clock: Clock) -> int:
        """One round of steps from a new anchor, then a new bound. Returns the work, in cells."""
        count = int(TUNING.round_growth * self.steps_taken)
        count = min(max(count, TUNING.shortest_round), TUNING.longest_round)
        stride = max(2, _CELLS_BETWEEN_CLOCK_CHECKS // self._work)
        for first in range(-1, count, stride):
            if clock.expired:
                count = max(first, 0) + 1  # end the round with its plain step
            self._take_steps((first, min(first + stride, count)), count)
            if first + stride >= count:
                break
        self.steps_taken += count
        work, flow_cost = count * self._work, self._restart()
        complete = self._choose_working_set(self._improve_bound())
        close = abs(flow_cost - self.bound) <= TUNING.converged * abs(self.bound)
        close = close and complete and self.steps_taken > TUNING.least_steps
        self._rounds_converged = self._rounds_converged + 1 if close else 0
        return work

    def _take_steps(self, part: tuple[int, int], count: int) -> None:
        take_steps = partial(steps.take_steps, self._iteration, part, count)
        working = self._iteration.spans.working
        if self._threads == 1:
            take_steps(0, (0, len(working)))
            return
        words = np.append(0, np.diff(self._graph.first_word)[working].cumsum())
        ends = np.searchsorted(words, np.linspace(0, words[-1], self._threads + 1))
        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(take_steps, range(self._threads), pairwise(ends.tolist())))

    def _restart(self) -> float:
        """Drop a new anchor, and rebalance the steps. Returns the flow's cost, balanced or not."""
        iteration, problem = self._iteration, self._problem
        point, anchor, balance = iteration.point, iteration.anchor, iteration.balance
        primal_moved, dual_moved, cost = restarts.restart(iteration, self._arc_use, self._carries)
        if self.rows:
            other, own = iteration.other, slice(self.rows.cells, None)
            primal_moved += ((point.primal[own] - anchor.primal[own]) ** 2 / other.own_step).sum()
            dual_moved += ((point.general - anchor.general)[other.working] ** 2 / other.step).sum()
            anchor.primal[own], anchor.general[:] = point.primal[own], point.general
        if min(primal_moved, dual_moved) > 1e-12:
            balance *= (dual_moved / primal_moved / balance**2) ** (TUNING.balance_response / 2)
            balance = min(max(float(balance), TUNING.least_balance), self._most_balance)
            self._iteration = iteration._replace(balance=balance)
        if len(iteration.cost):
            cost = float(iteration.cost @ point.primal) + (0 if self._keeps_changes else cost)
        return cost * problem.unit + problem.forced.sum()

    def _improve_bound(self) -> Floats:
        """Many spans earn a little more than they cost, so slightly smaller duals often prove
        more. Returns the spans' reduced costs."""
        gentle, firm = self._certify([1 - self._shrink / 4, 1 - self._shrink])
        self._shrink *= 0.5 if gentle.bound >= firm.bound else 1.5
        self._shrink = min(self._shrink, TUNING.most_shrink)
        self.certificate = max(self.certificate, gentle, firm, key=lambda found: found.bound)
        return gentle.if_used

    def _certify(self, scales: list[float]) -> list[Certificate]:
        point, rows = self._iteration.point, self.rows
        load_of, load_price, limits, charge = NO_LOADS, np.empty((0, LANES)), 0.0, np.empty(0)
        if self._capacity:
            load_of, (load_price, limits) = (
                self._capacity.load_of,
                self._capacity.prices(point.capacity),
            )
        if rows:
            row_duals = rows.repaired(point.general)
            charges = rows.charges(row_duals)
            charge = charges[: rows.cells]
        simple = not (self._keeps_changes or self._rewards or (charge < 0).any())
        potential, certificates = point.potential.copy(), []
        for scale in scales:
            worth, size = rows.worth(row_duals, charges, scale) if rows else (0.0, 0.0)
            duals = Duals(potential, load_of, load_price, charge, scale)
            programme = Programme.of(self._graph, self._problem.cells, duals, simple)
            from_rows = worth - scale * limits, size + limits
            margin = TUNING.span_margin if scale == scales[0] else 0.0
            certificates.append(
                Certificate.evaluate(
                    self._problem, programme, self._real_channels, from_rows, margin
                )
            )
        return certificates

    def _choose_working_set(self, if_used: Floats) -> bool:
        """Returns whether the last one lacked nothing."""
        was_working = self._rounds_left > 0
        needed = (if_used < TUNING.span_margin) | self._carries | self._backbone
        self._rounds_left = np.where(needed, TUNING.span_patience, self._rounds_left - 1)
        working = self._rounds_left > 0
        woken = np.flatnonzero(working & ~was_working)
        complete = not (if_used[woken] < 0).any()
        if len(woken):
            restarts.wake(self._iteration, woken, self._switch_price, self._setup_price)
        for rows in filter(None, (self._capacity, self.rows)):
            complete &= not rows.watch(self._iteration)
        self._size_steps(working, was_working)
        return complete

    def _size_steps(self, working: Bools, was_working: Bools) -> None:
        graph, iteration = self._graph, self._iteration
        spans = iteration.spans._replace(working=np.flatnonzero(working))
        changes: dict = {}
        if self.steps_taken == 0 or (working != was_working).any():
            degree = aligned_zeros(*iteration.nodes.step.shape)
            restarts.count_ends(graph, spans.working, degree)
            np.divide(self._weight, np.maximum(degree, 1), out=iteration.nodes.step)
        words = np.diff(graph.first_word)
        self._work = 1 + int(words[spans.working].sum()) * LANES * (1 + self._keeps_changes)
        self._work += iteration.nodes.step.size // 2
        if (self._capacity or self.rows) and len(graph.arc):
            by_word, by_change = working.repeat(words), 0.0
            use = np.zeros(len(graph.up))
            if self._capacity:
                changes["capacity"], use = self._capacity.working_rows(
                    by_word, self._weight, self._threads
                )
                self._work += len(changes["capacity"].matrix.index) * LANES // 4
            if self.rows:
                by_arc_word = working.repeat(np.diff(graph.first_arc_word))
                parts = [by_word, by_word, by_arc_word] if self._keeps_changes else [by_word]
                weight = TUNING.general_weight * self._weight
                changes["other"], sums = self.rows.working_rows(
                    np.concatenate(parts).repeat(LANES), weight
                )
                sums = np.split(sums.reshape(-1, LANES).max(axis=1), [len(use), 2 * len(use)])
                use = use + sums[0]
                if self._keeps_changes:
                    by_change = np.maximum(
                        np.maximum.reduceat(sums[1], graph.first_word[:-1]),
                        np.maximum.reduceat(sums[2], graph.first_arc_word[:-1]),
                    )
                self._work += 3 * len(changes["other"].column)
            by_use = np.maximum.reduceat(use, graph.first_word[:-1])
            spans = spans._replace(
                use_step=1 / (self._use_sum + by_use),
                change_step=1 / (self._change_sum + by_change),
            )
        if self.rows:
            iteration.gradient[:] = iteration.cost
            resting = np.flatnonzero(was_working & ~working)
            if len(resting):
                iteration.ahead[:] = 0
        self._iteration = iteration._replace(spans=spans, **changes)

    def _by_span(self, table: Floats) -> Floats:
        """A change's price at the start of each span, and 0 for the bypass."""
        graph, (demands, arcs, _, epochs) = self._graph, table.shape
        where = graph.demand % demands, graph.arc % arcs, 0, graph.first_block * LANES % epochs
        return np.maximum(table[where], 0) * (graph.arc < self._problem.network.num_arcs)

    def _first_iteration(self, potential: Singles | None) -> steps.Iteration:
        problem, graph, rows = self._problem, self._graph, self.rows
        cells, network = problem.cells, problem.network
        shape = (len(problem.demands) * network.num_nodes, padded(network.num_epochs))
        size = vector_size(graph, self._keeps_changes)
        own = rows.rows.cost if rows else np.empty(0)
        point, anchor = (
            steps.Point(
                primal=aligned_zeros(size + len(own)),
                rise=aligned_zeros(vector_size(graph, True) - self.cells),
                potential=aligned_zeros(*shape),
                capacity=aligned_zeros(len(self._capacity.limit) if self._capacity else 0, LANES),
                general=aligned_zeros(rows.rows.num_rows if rows else 0),
            )
            for _ in range(2)
        )
        shortest = self._start_on_shortest_paths()
        point.potential[:] = anchor.potential[:] = shortest if potential is None else potential

        priced = rows or self._keeps_changes or cells.use.any() or problem.up[:, -1].any()
        cost = aligned_zeros(len(point.primal) if priced else 0)
        if priced:
            list_prices(graph, cells, cost[:size])
            cost[size:] = own
        if rows:
            point.primal[size:] = anchor.primal[size:] = np.clip(
                0, rows.rows.lower, rows.rows.upper
            )
        supply = aligned_zeros(*shape)
        first_node = np.arange(len(problem.demands)) * network.num_nodes
        supply[first_node + cells.source, : network.num_epochs] = problem.wanted
        supply[first_node + cells.target, : network.num_epochs] -= problem.wanted
        return steps.Iteration(
            graph=graph,
            point=point,
            anchor=anchor,
            spans=self._spans(),
            nodes=steps.Nodes(supply, aligned_zeros(*shape), aligned_zeros(self._threads, *shape)),
            capacity=no_capacity_rows(cells.volume, self._threads),
            other=NO_OTHER_ROWS,
            cost=cost,
            gradient=aligned_zeros(len(cost) if rows else 0),
            ahead=aligned_zeros(len(cost) if rows else 0),
            keeps_changes=self._keeps_changes,
            balance=TUNING.first_balance * self._most_balance,
            earlier=aligned_zeros(self._threads, network.num_channels, LANES),
            arrivals=np.zeros(1, dtype=np.int64),
        )

    def _start_on_shortest_paths(self) -> Singles:
        """Potentials under which no span earns more than it costs.

        The shortest paths become the backbone, which always works, so that flow can pass.
        """
        graph = self._graph
        lengths, windows = np.zeros((2, *self._arc_use.shape), dtype=np.float32)
        spread_prices(graph, self._problem.cells, lengths.ravel(), windows.ravel())
        ahead, behind = (
            np.nan_to_num(each, posinf=0.0) for each in distances(self._problem, graph, lengths)
        )
        nodes = self._problem.network.num_nodes
        targets = np.arange(len(ahead)) // nodes * nodes + self._problem.cells.target.repeat(nodes)
        span, block = arc_words(graph)
        blocks = (len(ahead), -1, LANES)
        route = ahead[targets].reshape(blocks)[graph.tail[span], block]
        through = ahead.reshape(blocks)[graph.tail[span], block] + lengths
        through += behind.reshape(blocks)[graph.head[span], block]
        shortest = through <= route * 1.00001
        self._backbone = np.bincount(span, shortest.any(axis=1), len(graph.arc)) > 0
        # On long windows it is the rise duals, passed from epoch to epoch, that lag.
        window = 1 / (1 / windows[shortest]).mean() if shortest.any() else 1.0
        stretch = min(max(float(window) / TUNING.tuned_window, 1.0), TUNING.most_stretch)
        self._weight = TUNING.potential_weight / stretch**TUNING.stretch_response
        self._most_balance = TUNING.most_balance * stretch
        return (ahead + ahead[targets] - behind) / 2

    def _spans(self) -> steps.Spans:
        switch, setup = (
            np.maximum(price, TUNING.least_change_weight)
            for price in (self._switch_price, self._setup_price)
        )
        if self._keeps_changes and not self._setup_price.any():
            setup = np.ones(len(setup))  # the rows, not the prices, will make setups dear
        self._use_sum = 2 * (switch + setup + self._weight)
        self._change_sum = np.maximum(switch, setup)
        uncapped = np.full(len(setup), 1e30)
        kept = int(self._keeps_changes)
        return steps.Spans(
            working=np.empty(0, dtype=np.int64),
            switch_price=uncapped if kept else self._switch_price,
            setup_price=uncapped if kept else self._setup_price,
            use_step=1 / self._use_sum,
            change_step=1 / self._change_sum,
            switch_dual_step=switch / (2 + kept),
            setup_dual_step=setup / (2 * self._graph.slots + kept),
        )


def _must_keep_changes(problem: Problem, rows: GeneralRows | None) -> bool:
    for table in (problem.cells.switch, problem.cells.setup):
        if table.shape[2:] != (1, 1) or (table < 0).any():
            return True
    if rows is None:
        return False
    kinds = rows.numbering.cell(rows.matrix.indices)[0]
    return bool(((kinds != USE) & (kinds != OWN)).any())
