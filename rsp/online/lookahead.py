"""Choose each route by what it goes on to cost in sampled futures."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from rsp.data.network import Bools, Floats, Ints
from rsp.data.schema import Whole
from rsp.engine.compiled.jit import announcing_compilation
from rsp.engine.compiled.paths import Adjacency
from rsp.online.alternatives import Path, alternative_paths
from rsp.online.beliefs import Beliefs
from rsp.online.futures import Prospects, sample_futures
from rsp.online.parameters import BuiltIn
from rsp.online.rollouts import Graph, Prices, future_costs
from rsp.online.view import View

_CANDIDATES, _ROUNDS = 16, 2
_SPELLS_AHEAD, _MOST_STEPS = 4, 60  # a future's length, in idle spells and in epochs
_LINKS_PER_LOSS = 2.0  # the new links that the loss of one link is taken to cost
_GIVEN_UP_PER_LOSS = 3.0  # the links of a route that the loss of one is taken to end
_FIRST_HEAT = 32  # futures; with fewer, chance would pick the winner
_FULL_WORK = 20_000  # arcs searched in one future; past this, fewer futures are sampled
_CLEARLY_WORSE = 1.5  # standard errors
_SLIGHT = 1e-3  # of a typical price: orders choices that would otherwise tie


class Lookahead(BuiltIn):
    """When a route breaks, or another would run cheaper, races candidates through futures."""

    futures: Annotated[int, Field(ge=0, le=4096), Whole] = 256

    def load_kernels(self) -> None:
        none, ends = np.zeros(0, dtype=np.int64), np.zeros(1, dtype=np.int64)
        graph = Graph(0, 0, Adjacency(ends, none, none), none, none, none)
        prices = Prices(np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0)))
        with announcing_compilation():
            future_costs(graph, prices, none.reshape(0, 0), np.zeros((0, 0, 0), dtype=bool))

    def __call__(self, view: View) -> Floats:
        beliefs = Beliefs.updated(view)
        # Without running costs, leaving early never costs less than waiting for the break.
        if view.route_works and not beliefs.running_costs.mean.any():
            return view.change_cost
        decision = _Decision(view, beliefs)
        return decision.weights_favouring(decision.best_path(self.futures))


class _Decision:
    """One demand's choice of a path in one epoch."""

    def __init__(self, view: View, beliefs: Beliefs) -> None:
        self._view, self._beliefs, self._network = view, beliefs, beliefs.network
        network, prices, link = beliefs.network, beliefs.prices, beliefs.network.arc_link
        self._ends = [network.node_index[end] for end in (view.demand.source, view.demand.target)]
        self._held: Path = tuple(view.route[:, 0].tolist())
        self._switches = beliefs.switches()
        self._prospects = prospects = Prospects(self._switches, beliefs.possible)

        spell, self._slight = self._switches.idle_spell, _SLIGHT * prices.unit
        left = min(view.instance.epochs - view.epoch, beliefs.stay)
        self._steps = math.ceil(min(left, _MOST_STEPS, _SPELLS_AHEAD * spell))
        self._left = (left - np.arange(self._steps + 1.0)).clip(0)  # now, and after each step
        # A link bought now is taken to be at risk for an idle spell, or to the end.
        self._exposure = np.minimum(spell, self._left) + _SLIGHT
        self._upkeep = prices.channel * prospects.channel_changes
        losses = _LINKS_PER_LOSS * prices.link * prospects.link_loss
        self._risk = self._upkeep + losses + self._slight / spell
        self._risk_now = self._exposure[0] * self._risk[link] + 1e-3 * self._slight

        # It runs up costs until it is lost, or is given up along with a link that is lost.
        working = view.usable[-1, beliefs.first_arc].any(axis=1)
        loss = prospects.link_loss[working].sum() / max(working.sum(), 1)
        self._tenure = np.minimum(self._left, 1 / (_GIVEN_UP_PER_LOSS * loss + 1e-12))
        by_channel = beliefs.running_costs.average(self._tenure[0])
        running = prospects.on_cheapest_channel(by_channel)
        on_channel = np.minimum(self._tenure[0], 1 / (prospects.channel_loss + 1e-12) - 1).clip(0)
        cheapest = by_channel.min(axis=1, initial=by_channel.max(initial=0), where=beliefs.possible)
        # A dearer channel costs more for as long as it lasts, or one change to get off it.
        dearer = (on_channel * (by_channel - cheapest[:, None])).clip(0, prices.channel[:, None])
        hop_cost = view.change_cost + view.use_cost + dearer[link]
        self._hop_cost = np.where(view.usable[-1], hop_cost, np.inf)
        self._cost_now = self._hop_cost.min(axis=1)
        self._running_later = self._tenure[0] * running[link]

    def best_path(self, most_futures: int) -> Path:
        first_choices = []
        if self._view.route_works:  # risk is no reason to leave, as a repair can wait
            lengths = self._cost_now + self._running_later + 1e-3 * self._slight
            first_choices = [*self._paths(lengths, 1), self._held]
            if first_choices[0] == self._held:
                return self._held
        lengths = self._cost_now + self._running_later + self._risk_now
        paths = list(dict.fromkeys(first_choices + self._paths(lengths, _CANDIDATES)))
        if not paths:
            return ()
        best, futures = paths[0], self._affordable(paths[0], most_futures)
        only_channels_change = best == self._held
        if only_channels_change or not self._steps or futures < _FIRST_HEAT:
            return best
        possible, random = self._beliefs.possible, self._view.random
        down = sample_futures(self._switches, possible, futures, self._steps, random)
        later_costs = partial(future_costs, Graph.of(self._network, *self._ends), self._prices())
        best, tried = self._race(paths, later_costs, down), set(paths)
        for _ in range(_ROUNDS - 1):
            near_best = lengths.copy()
            near_best[list(best)] /= 2
            paths = [path for path in self._paths(near_best, 2 * _CANDIDATES) if path not in tried]
            tried.update(paths)
            best = self._race([best, *paths[:_CANDIDATES]], later_costs, down)
        return best

    def weights_favouring(self, path: Path) -> Floats:
        """Cost and risk, with just the discount on the path that makes it the lightest.

        They stay close to true costs, because capacity may yet force the demand off the path.
        """
        lasting_first = self._slight * self._prospects.channel_loss[self._network.arc_link]
        full = self._hop_cost + (self._running_later + self._risk_now)[:, None] + lasting_first
        for share in (1.0, 0.9, 0.7, 0.4, 1e-3):
            weights = full.copy()
            weights[list(path)] *= share
            if self._paths(weights.min(axis=1), 1) == [path]:
                break
        return weights

    def _paths(self, lengths: Floats, count: int) -> list[Path]:
        return alternative_paths(self._network, self._ends[0], self._ends[1], lengths, count)

    def _affordable(self, path: Path, futures: int) -> int:
        losses = self._prospects.link_loss[self._network.arc_link[list(path)]].sum()
        size = max(self._beliefs.known_arcs, len(self._switches.on))
        work = size * self._steps * (min(losses, 1.0) + 0.05)
        return int(futures * _FULL_WORK / max(work, _FULL_WORK))

    def _prices(self) -> Prices:
        costs = self._beliefs.running_costs
        now, mean = map(self._prospects.on_cheapest_channel, (costs.now, costs.mean))
        ahead = np.arange(1, self._steps + 1)[:, None]
        running = mean + costs.persistence**ahead * (now - mean)
        running_later = self._tenure[1:, None] * running
        upkeep = self._upkeep + running
        upkeep[-1] += running_later[-1]  # the epochs past the end of a future
        outlook = self._exposure[1:, None] * self._risk + running + running_later
        return Prices(self._beliefs.prices.link, upkeep, outlook)

    def _race(
        self, paths: list[Path], later_costs: Callable[[Ints, Bools], Floats], down: Bools
    ) -> Path:
        """Every path meets the same futures, in growing heats that drop the clearly worse."""
        routes = np.full((len(paths), max(map(len, paths))), -1, dtype=np.int64)
        for route, path in zip(routes, paths, strict=True):
            route[: len(path)] = path
        now = np.array([[self._cost_now[list(path)].sum()] for path in paths])
        racing, totals, leader = np.arange(len(paths)), np.empty((len(paths), 0)), 0
        while len(racing) > 1 and (done := totals.shape[1]) < len(down):
            heat = down[done : max(_FIRST_HEAT, 2 * done)]
            later = later_costs(routes[racing], heat)
            totals = np.hstack((totals, now[racing] + later))
            first = totals.mean(axis=1).argmin()
            behind, leader = totals - totals[first], racing[first]
            error = behind.std(axis=1) / math.sqrt(totals.shape[1])
            close = behind.mean(axis=1) <= _CLEARLY_WORSE * error
            racing, totals = racing[close], totals[close]
        return paths[leader]
