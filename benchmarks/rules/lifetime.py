"""The cost, plus a price on the most demand-epochs that any one relay carries."""

import pyomo.environ as pyo

import rsp


def constrain(model, price=10):
    ends = {n for d in model.instance.demands for n in (d.source, d.target)}
    relays = [n.id for n in model.instance.nodes if n.id not in ends]
    model.most = pyo.Var(domain=pyo.NonNegativeReals)
    model.drain = pyo.Constraint(relays, rule=lambda m, n: rsp.node_use(m, n) <= m.most)
    model.objective.expr = model.cost + price * model.most
