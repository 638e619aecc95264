"""Load the compiled kernels ahead of a run, so that this counts as start-up."""

from functools import cache

import numpy as np

from rsp.data.instance import Instance
from rsp.data.rules import Rules
from rsp.engine.bound.hull import Labels, LimitedRoute, deepest_cut
from rsp.engine.bound.relaxation import Relaxation
from rsp.engine.capacity import Capacity
from rsp.engine.compiled.jit import announcing_compilation
from rsp.engine.problem import Problem
from rsp.engine.search.routes import RouteSearch
from rsp.engine.search.tuning import Tuning
from rsp.solvers.clock import Clock


@cache
def compile_kernels() -> None:
    """Compile the kernels now, or load them from the cache. Optional: `solve` does it too."""
    instance = Instance.from_dict(
        {
            "channels": 2,
            "epochs": 2,
            "costs": {"link": 10, "channel": 1, "use": 1},
            "capacity": 1,
            "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
            "links": [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}],
            "demands": [{"id": "d", "source": "a", "target": "c"}],
        }
    )
    clock, problem = Clock(), Problem.of(instance, None)
    with announcing_compilation():
        Relaxation(problem, capacity=Capacity.of(Rules(instance), clock))
        relaxation = Relaxation(problem)
        relaxation.advance(clock)
        relaxation.certificate.promising(0.0)
        search = RouteSearch(problem, seed=0)
        search.start_from_flow(relaxation.flow)
        search.anneal(Tuning(temperature=0.0, noise=0.0), 1.0, clock)
        search.splice()
        search.best_plan()
        weights, network = np.zeros(instance.network.num_arcs), instance.network
        route = LimitedRoute(problem.outward, 0, 2, weights, np.zeros(network.num_nodes), weights)
        deepest_cut(route, Labels.empty(network.num_nodes), 1, np.zeros((3, len(weights))))
