"""Nobody uses one of the channels."""

import pyomo.environ as pyo

import rsp

CHANNEL = "1"


def constrain(model, channel=CHANNEL):
    model.forbidden_channel = pyo.Constraint(expr=rsp.channel_load(model, channel) == 0)
