"""Assemble the Pyomo model."""

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from rsp.data.instance import Instance
from rsp.data.network import Bools
from rsp.data.prices import checked_penalty
from rsp.data.rules import Rules
from rsp.errors import InputError
from rsp.model import constraints
from rsp.model.changes import add_paper_costs, add_tight_costs
from rsp.model.layout import Formulation, Layout, times, total
from rsp.model.loads import Loads
from rsp.solvers.clock import Clock

_COSTS = {"tight": add_tight_costs, "paper": add_paper_costs}


def build_model(
    instance: Instance, formulation: Formulation = "tight", *, unserved_penalty: float | None = None
) -> pyo.ConcreteModel:
    """The full RSP as a plain Pyomo model, to edit and pass to `rsp.solve_model`.

    `model.x[demand, from, to, channel, epoch]` exists where the channel is usable. The objective
    `model.objective` minimises the expression `model.cost`, and `model.instance` is the instance.
    """
    if formulation not in _COSTS:
        raise InputError(f"formulation: must be 'tight' or 'paper', got {formulation!r}")
    penalty = checked_penalty(unserved_penalty)
    return assemble(instance, Rules(instance), Clock(), formulation, penalty)


def assemble(
    instance: Instance,
    rules: Rules,
    clock: Clock,
    formulation: Formulation,
    unserved_penalty: float | None,
    allowed: Bools | None = None,
) -> pyo.ConcreteModel:
    """Build the model on the `allowed[demand, arc, epoch]` arcs; raises Stopped at the deadline."""
    with PauseGC(), clock.timing("build"):
        model = pyo.ConcreteModel(name="rsp")
        model.instance = instance
        layout = Layout(model, instance, formulation, unserved_penalty, allowed, clock)
        model.rsp_layout = layout
        # Stands in for an empty sum, which Pyomo would turn into a Python Boolean.
        model.zero = pyo.Var(bounds=(0, 0))
        if unserved_penalty is not None:
            epochs = range(1, instance.epochs + 1)
            model.unserved = pyo.Var(list(layout.demands), epochs, domain=pyo.Binary)
            layout.priced_variables += model.unserved.values()
            layout.cost_terms.append((unserved_penalty, list(model.unserved.values())))

        loads = Loads(model, layout, rules, clock)
        families = {
            "flow_balance": constraints.flow_balance(model, layout, clock),
            "no_return": constraints.no_return(layout),
            "one_channel": constraints.one_channel(layout),
            "link_capacity": constraints.link_capacity(layout, rules),
            "load_definition": loads.definition(),
            "node_airtime": constraints.node_airtime(layout, rules, loads),
            "interference": constraints.interference(layout, rules, loads),
        }
        for name, rows in families.items():
            constraints.add_family(model, name, rows, clock)
        _COSTS[formulation](model, layout, clock)

        terms = [term for price, paid in layout.cost_terms if price for term in times(price, paid)]
        model.cost = pyo.Expression(expr=total(terms or times(0, [model.zero])))
        model.objective = pyo.Objective(expr=model.cost)
    return model
