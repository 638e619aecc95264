"""d1 passes r1c6 in every epoch."""

import pyomo.environ as pyo

import rsp


def constrain(model):
    model.via = pyo.Constraint(
        range(1, model.instance.epochs + 1),
        rule=lambda m, e: rsp.node_use(m, "r1c6", demand="d1", epoch=e) >= 1,
    )
