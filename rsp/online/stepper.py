"""Show a policy each epoch in turn, and turn its weights into routes."""

from typing import Any

import numpy as np

from rsp.data.instance import Instance
from rsp.data.network import Bools, Floats, Ints
from rsp.data.plan import Plan
from rsp.errors import InputError, RspError
from rsp.online.forecast import Forecaster
from rsp.online.observer import Observer
from rsp.online.parameters import BuiltIn, Prediction
from rsp.online.router import NO_ROUTE, Router
from rsp.online.view import Policy, View
from rsp.solvers.clock import Clock
from rsp.solvers.config import SolverConfig

_TIE = 1e-7  # of a typical weight


class StuckError(RspError):
    """A policy found no routes for an epoch. Another policy, or foresight, might have."""


class Stepper:
    """Holds the routes so far, and extends them by an epoch."""

    def __init__(
        self,
        instance: Instance,
        label: str,
        policy: Policy,
        config: SolverConfig,
        penalty: float | None,
        clock: Clock,
    ) -> None:
        self.epoch, self.cost = 0, 0.0
        self._label, self._penalty, self._clock = label, penalty, clock
        self._policy = policy.within(config, clock) if isinstance(policy, BuiltIn) else policy
        self._observer = Observer(instance)
        self._blind = self._observer.blind
        self._router = Router(self._blind, self._clock)

        network, ids = self._blind.network, [node.id for node in instance.nodes]
        self._arcs = tuple((ids[tail], ids[head]) for tail, head in network.arc_index)
        demands = range(len(instance.demands))
        self._routes = [NO_ROUTE for _ in demands]
        self._memories: list[dict[str, Any]] = [{} for _ in demands]
        # Not [seed, demand], which for one demand is the stream of a scenario's activity.
        self._randoms = [np.random.default_rng([config.seed, 0, demand]) for demand in demands]
        prediction = Prediction.asked_by(policy, label)
        self._foresight = prediction.foresight
        self._forecasters = {
            volume: Forecaster(instance, volume, prediction.error, config.seed)
            for volume in (set(network.volume.tolist()) if self._foresight else ())
        }

    def advance(self) -> Plan:
        if self._observer.epoch == self.epoch:
            self._observer.advance()
        views = [self._view(demand) for demand in range(len(self._routes))]
        weights = [self._weights(view) for view in views]
        routes, left_out = self._router.route(weights, self._observer.capacity())
        if left_out and self._penalty is None:
            raise StuckError(
                f"{self._label} is stuck in epoch {self.epoch + 1}: it found no route that fits "
                f"for demand {self._blind.demands[left_out[0]].id!r}"
            )
        rows = []
        for demand, (view, route) in enumerate(zip(views, routes, strict=True)):
            self.cost += float(view.change_cost[*route.T].sum())
            rows += [(demand, self.epoch, arc, channel) for arc, channel in route.tolist()]
        self.cost += len(left_out) * (self._penalty or 0.0)
        self._routes = routes
        self.epoch += 1
        return Plan.from_rows(rows)

    def _view(self, index: int) -> View:
        demand, route = self._blind.demands[index], self._routes[index]
        usable = self._observer.usable(demand.volume)
        forecast: Bools = usable[:0]
        if self._foresight:
            forecast = self._forecasters[demand.volume].predict(self.epoch + 1, self._foresight)
        return View(
            instance=self._blind,
            demand=demand,
            epoch=self.epoch + 1,
            arcs=self._arcs,
            active=self._observer.active(),
            usable=usable,
            forecast=forecast,
            route=route.copy(),
            change_cost=self._change_cost(route),
            random=self._randoms[index],
            memory=self._memories[index],
        )

    def _change_cost(self, route: Ints) -> Floats:
        costs = self._blind.costs
        cost = np.full((len(self._arcs), len(self._blind.channels)), costs.link)
        cost[route[:, 0]] = costs.channel
        cost[*route.T] = 0.0
        cost.flags.writeable = False
        return cost

    def _weights(self, view: View) -> Floats:
        """The policy's weights, checked, scaled to about 1, and with their ties broken."""
        self._clock.stop_if_expired()
        answer, shape = self._policy(view), view.change_cost.shape
        try:
            given = np.asarray(answer, dtype=np.float64)
        except (TypeError, ValueError):
            given = np.empty(())
        where = f"policy {self._label}, epoch {view.epoch}"
        if given.shape not in (shape, shape[:1]):
            got = f"shape {given.shape}" if given.ndim else type(answer).__name__
            raise InputError(f"weights must have shape {shape} or {shape[:1]}, got {got}", where)
        weights = np.where(view.usable[-1], given if given.ndim == 2 else given[:, None], np.inf)
        if not (weights >= 0).all():
            raise InputError("weights must not be negative or NaN", where)
        positive = weights[np.isfinite(weights) & (weights > 0)]
        typical = np.median(positive) if len(positive) else 1.0
        change = view.change_cost / (self._blind.costs.link or 1.0)
        return weights / typical + _TIE * (change + 1e-4)
