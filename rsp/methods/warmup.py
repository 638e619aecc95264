"""Load the compiled kernels ahead of a run, so that this counts as start-up."""

from functools import cache

from rsp.data.instance import Instance
from rsp.engine.bound.solver import Relaxation
from rsp.engine.compiled.jit import announcing_compilation
from rsp.engine.search.annealing import Tuning
from rsp.engine.search.routes import RouteSearch
from rsp.methods.lp.separate import single_problems
from rsp.methods.run import Run
from rsp.solvers.clock import Clock
from rsp.solvers.config import SolverConfig


@cache
def compile_kernels() -> None:
    """Compile the kernels now, or load them from the cache. Optional: `solve` does it too."""
    instance = Instance.from_dict(
        {
            "channels": 2,
            "epochs": 2,
            "costs": {"link": 10, "channel": 1},
            "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
            "links": [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}],
            "demands": [{"id": "d", "source": "a", "target": "c"}],
        }
    )
    clock = Clock()
    problems = single_problems(Run(instance, SolverConfig(), clock))
    with announcing_compilation():
        relaxation = Relaxation(problems, [problems[0].up], threads=1)
        relaxation.advance(clock)
        relaxation.certificate.extra_cost(0)
        search = RouteSearch(problems, seed=0)
        search.start_from_flows([relaxation.use(0)])
        search.anneal(Tuning(temperature=0.0, noise=0.0), 1, clock)
        search.best_plan()
