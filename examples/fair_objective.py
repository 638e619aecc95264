"""A variable and an objective of your own: keep the longest route short, then the cost low."""

import pyomo.environ as pyo

import rsp

PRICE_PER_HOP = 1000


def constrain(model):
    instance = model.instance
    model.longest = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.is_longest = pyo.Constraint(
        [demand.id for demand in instance.demands],
        range(1, instance.epochs + 1),
        rule=lambda model, demand, epoch: rsp.hop_count(model, demand, epoch) <= model.longest,
    )
    model.objective.expr = PRICE_PER_HOP * model.longest + model.cost
