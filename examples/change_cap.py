"""Only so many hops may change their link or channel from one epoch to the next."""

import pyomo.environ as pyo

import rsp

MOST_CHANGES = 8


def constrain(model, most=MOST_CHANGES):
    model.change_cap = pyo.Constraint(
        range(2, model.instance.epochs + 1),
        rule=lambda model, epoch: rsp.change_count(model, epoch=epoch) <= most,
    )
