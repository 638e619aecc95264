"""Consecutive hops of a route use different channels."""

import pyomo.environ as pyo


def constrain(model):
    touch = {}
    for (k, i, j, c, e), x in model.x.items():
        touch.setdefault((k, i, c, e), []).append(x)
        touch.setdefault((k, j, c, e), []).append(x)
    model.alternate = pyo.Constraint(list(touch), rule=lambda m, *key: sum(touch[key]) <= 1)
