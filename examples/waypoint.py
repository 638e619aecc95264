"""The first demand passes through one node in every epoch in which it is active."""

import pyomo.environ as pyo

import rsp

WAYPOINT = "r1c6"


def constrain(model, node=WAYPOINT):
    demand = model.instance.demands[0]
    active_epochs = sorted({epoch for name, *_, epoch in model.x if name == demand.id})
    model.waypoint = pyo.Constraint(
        active_epochs,
        rule=lambda model, epoch: rsp.node_use(model, node, demand=demand.id, epoch=epoch) >= 1,
    )
