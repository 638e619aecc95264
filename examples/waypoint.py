"""The first demand passes through one node in every epoch."""

import pyomo.environ as pyo

import rsp

WAYPOINT = "r1c6"


def constrain(model, node=WAYPOINT):
    demand = model.instance.demands[0]
    model.waypoint = pyo.Constraint(
        range(1, model.instance.epochs + 1),
        rule=lambda model, epoch: rsp.node_use(model, node, demand=demand.id, epoch=epoch) >= 1,
    )
