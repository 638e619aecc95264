"""Each link has its own setup cost, seeded 10-20 (a surcharge of 0-10 on c_L)."""

import random

import pyomo.environ as pyo


def constrain(model):
    rng, extra, y = random.Random(0), {}, {}
    for link in model.instance.links:
        extra[link.from_node, link.to_node] = extra[link.to_node, link.from_node] = rng.randint(
            0, 10
        )
    for (k, i, j, _, e), x in model.x.items():
        y[k, i, j, e] = y.get((k, i, j, e), 0) + x
    model.new = pyo.Var(list(y), bounds=(0, 1))
    model.is_new = pyo.Constraint(
        list(y),
        rule=lambda m, k, i, j, e: m.new[k, i, j, e] >= y[k, i, j, e] - y.get((k, i, j, e - 1), 0),
    )
    model.objective.expr = model.cost + sum(extra[i, j] * model.new[k, i, j, e] for k, i, j, e in y)
