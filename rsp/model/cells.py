"""Where a model has route variables; known without loading Pyomo."""

import numpy as np

from rsp.data import limits
from rsp.data.instance import Instance
from rsp.data.network import Bools, Ints
from rsp.errors import SizeLimitError


def count_route_variables(instance: Instance, allowed: Bools | None = None) -> int:
    network = instance.network
    total = 0
    for volume in np.unique(network.volume):
        channels = network.usable(volume).sum(axis=1)[network.arc_link]
        alike = network.volume == volume
        total += (channels * (alike.sum() if allowed is None else allowed[alike].sum(axis=0))).sum()
    return int(total)


def usable_cells(instance: Instance, allowed: Bools | None) -> Ints:
    """One row (demand, arc, epoch, channel) for each x."""
    if (count := count_route_variables(instance, allowed)) > limits.MODEL_VARIABLES:
        raise SizeLimitError(
            f"the Pyomo model would have {count:,} route variables, past the limit of "
            f"{limits.MODEL_VARIABLES:,}"
        )
    network = instance.network
    cells = [np.empty((0, 4), dtype=np.int64)]
    for demand, volume in enumerate(network.volume):
        usable = network.usable(volume)[network.arc_link].transpose(0, 2, 1)
        own = np.argwhere(usable if allowed is None else usable & allowed[demand][:, :, None])
        cells.append(np.column_stack((np.full(len(own), demand), own)))
    return np.vstack(cells)
