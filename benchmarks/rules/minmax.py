"""Minimise the largest maintenance cost of any demand."""

import pyomo.environ as pyo

import rsp


def constrain(model):
    cL, cC = model.instance.costs.link, model.instance.costs.channel
    model.worst = pyo.Var(domain=pyo.NonNegativeReals)
    model.fair = pyo.Constraint(
        [d.id for d in model.instance.demands],
        rule=lambda m, k: (
            cL * rsp.hop_count(m, k, 1)
            + cC * rsp.change_count(m, demand=k)
            + (cL - cC) * rsp.change_count(m, demand=k, links_only=True)
            <= m.worst
        ),
    )
    model.objective.expr = model.worst
