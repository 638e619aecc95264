"""The rolling horizon: solve the foreseen epochs exactly, and take the first step."""

from functools import partial

import numpy as np

from rsp.data.instance import Instance
from rsp.data.network import Bools, Floats
from rsp.data.routing import shortest_paths
from rsp.data.schema import Probability
from rsp.engine.problem import SingleProblem
from rsp.methods.auto.single_flow import solve_single
from rsp.methods.run import Run
from rsp.methods.warmup import compile_kernels
from rsp.online.parameters import BuiltIn, Foresight
from rsp.online.view import Policy, View
from rsp.solvers.clock import Clock
from rsp.solvers.config import SolverConfig


class RollingHorizon(BuiltIn):
    """Trusts its forecast. With every epoch foreseen and no error, one demand gets its optimum."""

    foresight: Foresight = 3
    error: Probability = 0.0

    def load_kernels(self) -> None:
        compile_kernels()

    def within(self, config: SolverConfig, clock: Clock) -> Policy:
        return partial(self._weights, config=config, clock=clock)

    def __call__(self, view: View) -> Floats:
        return self._weights(view, SolverConfig(), Clock())

    def _weights(self, view: View, config: SolverConfig, clock: Clock) -> Floats:
        if view.route_works or not len(view.forecast):
            return view.change_cost
        usable = _window(view)
        if usable is None:
            return view.change_cost
        instance = _instance_for(view, epochs=usable.shape[2])
        run = Run(instance, config, clock)
        solve_single(SingleProblem(instance, 0, None, usable), run)
        clock.stop_if_expired()
        if run.plan is None:
            return view.change_cost
        now = run.plan.epoch == (1 if len(view.route) else 0)
        arcs, channels = run.plan.arc[now], run.plan.channel[now]
        weights = view.change_cost + 1e-3 * (view.instance.costs.link or 1.0)
        weights[arcs, channels] = 0.0
        return weights


def _window(view: View) -> Bools | None:
    """[link, channel, epoch]: the previous route alone, then now, then the forecast.

    Foreseen epochs without a path are left out. None if there is no path now.
    """
    network = view.instance.network
    ahead = np.concatenate([view.usable[-1:], view.forecast])
    usable = np.zeros((network.num_links, network.num_channels, 1 + len(ahead)), dtype=bool)
    usable[network.arc_link, :, 1:] = ahead.transpose(1, 2, 0)
    usable[network.arc_link[view.route[:, 0]], view.route[:, 1], 0] = True
    lengths = np.where(usable.any(axis=1), 1.0, np.inf)[network.arc_link]
    connected = np.unique(
        shortest_paths(network, view.instance.demands.index(view.demand), lengths)[0]
    )
    return np.ascontiguousarray(usable[:, :, connected]) if 1 in connected else None


def _instance_for(view: View, epochs: int) -> Instance:
    instances = view.memory.setdefault("instances", {})
    if epochs not in instances:
        changes = {"epochs": epochs, "demands": [view.demand], "primary_users": []}
        instances[epochs] = view.instance.replace(**changes)
    return instances[epochs]
