"""A relay carries at most 12 demand-epochs over the horizon."""

import pyomo.environ as pyo

import rsp


def constrain(model, budget=12):
    ends = {n for d in model.instance.demands for n in (d.source, d.target)}
    relays = [n.id for n in model.instance.nodes if n.id not in ends]
    model.energy = pyo.Constraint(relays, rule=lambda m, n: rsp.node_use(m, n) <= budget)
