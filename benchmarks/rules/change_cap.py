"""At most `cap` hops change link or channel in an epoch."""

import pyomo.environ as pyo

import rsp


def constrain(model, cap=3):
    model.cap = pyo.Constraint(
        range(2, model.instance.epochs + 1), rule=lambda m, e: rsp.change_count(m, epoch=e) <= cap
    )
