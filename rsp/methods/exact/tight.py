"""Branch and bound on the Pyomo model, built on all arcs or only on some."""

from rsp.data.network import Bools
from rsp.data.rules import Rules
from rsp.methods.exact.path_search import PathSearch
from rsp.methods.run import Run
from rsp.solvers.clock import Clock


def tight_search(run: Run, rules: Rules, clock: Clock, allowed: Bools | None = None) -> PathSearch:
    """Raises Stopped if the clock runs out while the model is built."""
    # Most runs end without Pyomo, which is slow to load.
    from rsp.model.build import assemble
    from rsp.model.compile import compile_model

    model = assemble(run.instance, rules, clock, "tight", run.unserved_penalty, allowed)
    compiled = compile_model(model, clock)
    return PathSearch(run, compiled.program, compiled.flows, compiled.plan, rules)
