"""Choose each route by what it goes on to cost in sampled futures."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from rsp.data.network import Bools, Floats
from rsp.data.schema import Whole
from rsp.engine.compiled.jit import announcing_compilation
from rsp.online.alternatives import Path, alternative_paths
from rsp.online.beliefs import Beliefs
from rsp.online.futures import Prospects, sample_futures
from rsp.online.parameters import BuiltIn
from rsp.online.rollouts import Graph, Prices, future_costs
from rsp.online.view import View

_CANDIDATES, _ROUNDS = 16, 2
_SPELLS_AHEAD, _MOST_STEPS = 4, 60  # a future's length, in idle spells and in epochs
_LINKS_PER_LOSS = 2.0  # the new links that the loss of one link is taken to cost
_FIRST_HEAT = 32  # futures; with fewer, chance would pick the winner
_FULL_WORK = 20_000  # arcs searched in one future; past this, fewer futures are sampled
_CLEARLY_WORSE = 1.5  # standard errors
_SLIGHT = 1e-3  # of the link cost: orders choices that would otherwise tie


class Lookahead(BuiltIn):
    """Keeps a route while it works. When it breaks, races candidate repairs through futures."""

    futures: Annotated[int, Field(ge=0, le=4096), Whole] = 256

    def load_kernels(self) -> None:
        none, ends = np.zeros(0, dtype=np.int64), np.zeros(1, dtype=np.int64)
        graph = Graph(0, 0, ends, none, none, none, none, none)
        prices = Prices(0.0, np.zeros(0), np.zeros(0), np.zeros(0))
        with announcing_compilation():
            future_costs(graph, prices, none.reshape(0, 0), np.zeros((0, 0, 0), dtype=bool))

    def __call__(self, view: View) -> Floats:
        beliefs = Beliefs.updated(view)
        if view.route_works:  # leaving early never costs less than waiting for the break
            return view.change_cost
        decision = _Decision(view, beliefs)
        return decision.weights_favouring(decision.best_path(self.futures))


class _Decision:
    """One demand's choice of a path in one epoch."""

    def __init__(self, view: View, beliefs: Beliefs) -> None:
        self._view, self._possible = view, beliefs.possible
        self._network = network = view.instance.network
        ends = (network.node_index[end] for end in (view.demand.source, view.demand.target))
        self._graph = Graph.of(network, *ends)
        self._switches = beliefs.switches()
        self._prospects = prospects = Prospects(self._switches, beliefs.possible)

        costs, spell = view.instance.costs, self._switches.idle_spell
        self._slight = _SLIGHT * (costs.link or 1.0)
        left = view.instance.epochs - view.epoch
        self._steps = min(left, _MOST_STEPS, math.ceil(_SPELLS_AHEAD * spell))
        # A link bought now is taken to serve for an idle spell, or to the end.
        exposure = np.minimum(spell, left - np.arange(self._steps + 1.0)) + _SLIGHT
        upkeep = costs.channel * prospects.channel_changes
        risk = upkeep + _LINKS_PER_LOSS * costs.link * prospects.link_loss + self._slight / spell
        self._prices = Prices(costs.link, upkeep, risk, exposure[1:])
        self._cost_now = np.where(view.usable[-1], view.change_cost, np.inf).min(axis=1)
        self._risk_now = exposure[0] * risk[network.arc_link] + 1e-3 * self._slight

    def best_path(self, most_futures: int) -> Path:
        lengths = self._cost_now + self._risk_now
        paths = self._paths(lengths, _CANDIDATES)
        if not paths:
            return ()
        best, futures = paths[0], self._affordable(paths[0], most_futures)
        only_channels_change = best == tuple(self._view.route[:, 0].tolist())
        if only_channels_change or not self._steps or futures < _FIRST_HEAT:
            return best
        random = self._view.random
        down = sample_futures(self._switches, self._possible, futures, self._steps, random)
        best, tried = self._race(paths, down), set(paths)
        for _ in range(_ROUNDS - 1):
            near_best = lengths.copy()
            near_best[list(best)] /= 2
            paths = [path for path in self._paths(near_best, 2 * _CANDIDATES) if path not in tried]
            tried.update(paths)
            best = self._race([best, *paths[:_CANDIDATES]], down)
        return best

    def weights_favouring(self, path: Path) -> Floats:
        """Cost and risk, with just the discount on the path that makes it the lightest.

        They stay close to true costs, because capacity may yet force the demand off the path.
        """
        view = self._view
        lasting_first = self._slight * self._prospects.channel_loss[self._network.arc_link]
        full = view.change_cost + self._risk_now[:, None] + lasting_first
        for share in (1.0, 0.9, 0.7, 0.4, 1e-3):
            weights = np.where(view.usable[-1], full, np.inf)
            weights[list(path)] *= share
            if self._paths(weights.min(axis=1), 1) == [path]:
                break
        return weights

    def _paths(self, lengths: Floats, count: int) -> list[Path]:
        graph = self._graph
        return alternative_paths(self._network, graph.source, graph.target, lengths, count)

    def _affordable(self, path: Path, futures: int) -> int:
        losses = self._prospects.link_loss[self._network.arc_link[list(path)]].sum()
        size = max(self._network.num_arcs, len(self._switches.on))
        work = size * self._steps * (min(losses, 1.0) + 0.05)
        return int(futures * _FULL_WORK / max(work, _FULL_WORK))

    def _race(self, paths: list[Path], down: Bools) -> Path:
        """Every path meets the same futures, in growing heats that drop the clearly worse."""
        routes = np.full((len(paths), max(map(len, paths))), -1, dtype=np.int64)
        for route, path in zip(routes, paths, strict=True):
            route[: len(path)] = path
        now = np.array([[self._cost_now[list(path)].sum()] for path in paths])
        running, totals, leader = np.arange(len(paths)), np.empty((len(paths), 0)), 0
        while len(running) > 1 and (done := totals.shape[1]) < len(down):
            heat = down[done : max(_FIRST_HEAT, 2 * done)]
            later = future_costs(self._graph, self._prices, routes[running], heat)
            totals = np.hstack((totals, now[running] + later))
            first = totals.mean(axis=1).argmin()
            behind, leader = totals - totals[first], running[first]
            error = behind.std(axis=1) / math.sqrt(totals.shape[1])
            close = behind.mean(axis=1) <= _CLEARLY_WORSE * error
            running, totals = running[close], totals[close]
        return paths[leader]
