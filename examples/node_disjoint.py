"""No two demands share a node in the same epoch."""

import pyomo.environ as pyo

import rsp


def constrain(model):
    instance = model.instance
    model.node_disjoint = pyo.Constraint(
        [node.id for node in instance.nodes],
        range(1, instance.epochs + 1),
        rule=lambda model, node, epoch: rsp.node_use(model, node, epoch=epoch) <= 1,
    )
