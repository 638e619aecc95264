"""A node is tuned to at most 2 channels in an epoch."""

import pyomo.environ as pyo


def constrain(model, radios=2):
    inst, E = model.instance, range(1, model.instance.epochs + 1)
    N, C, touch = [n.id for n in inst.nodes], list(inst.channels), {}
    model.tuned = pyo.Var(N, C, E, domain=pyo.Binary)
    for (k, i, j, c, e), x in model.x.items():
        touch.setdefault((k, i, c, e, "out"), []).append(x)
        touch.setdefault((k, j, c, e, "in"), []).append(x)
    model.tune = pyo.Constraint(
        list(touch), rule=lambda m, k, n, c, e, s: sum(touch[k, n, c, e, s]) <= m.tuned[n, c, e]
    )
    model.radios = pyo.Constraint(
        N, E, rule=lambda m, n, e: sum(m.tuned[n, c, e] for c in C) <= radios
    )
