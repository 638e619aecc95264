"""Branch and bound on the Pyomo model, built on all arcs or only on some."""

from rsp.clock import Clock
from rsp.milp.search import PathSearch
from rsp.model.build import assemble
from rsp.model.compile import CompiledModel, compile_model
from rsp.network import Bools
from rsp.rules import Rules
from rsp.run import Run


def path_search(run: Run, rules: Rules, compiled: CompiledModel, customised: bool) -> PathSearch:
    return PathSearch(run, compiled.program, compiled.flows, compiled.plan, rules, customised)


def tight_search(run: Run, rules: Rules, clock: Clock, allowed: Bools | None = None) -> PathSearch:
    """Raises Stopped if the clock runs out while the model is built."""
    model = assemble(run.instance, rules, clock, "tight", run.unserved_penalty, allowed)
    return path_search(run, rules, compile_model(model, clock), customised=False)
