"""Every hop costs 1 in every epoch."""

import rsp


def constrain(model):
    model.objective.expr = model.cost + 1 * rsp.hop_count(model)
