"""All that a policy knows when it routes one demand in one epoch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rsp.data.instance import Instance
from rsp.data.network import Bools, Floats, Ints
from rsp.data.schema import Demand


@dataclass(frozen=True, eq=False, repr=False)
class View:
    """Nothing here leads to a later epoch, apart from a forecast that the policy asked for.

    Attributes:
        instance: The instance without outages, and with no primary user ever active.
        demand: The demand to route.
        epoch: The current epoch, from 1.
        arcs: The (from, to) node ids of each arc; the order of the arrays' `arc` axis.
        active: [epoch, user] up to now: whether each primary user was active.
        usable: [epoch, arc, channel] up to now: whether the channel could carry the demand.
        forecast: [epoch, arc, channel]: `usable` as predicted for the next `policy.foresight`
            epochs, wrong at the rate `policy.error`. Empty for a policy without `foresight`.
        route: [hop, 2]: the arc and channel of each hop of the demand's previous route.
        change_cost: [arc, channel]: what each hop would cost now.
        random: The demand's own seeded generator.
        memory: For the policy's notes on this demand; it lasts from epoch to epoch.
    """

    instance: Instance
    demand: Demand
    epoch: int
    arcs: tuple[tuple[str, str], ...]
    active: Bools
    usable: Bools
    forecast: Bools
    route: Ints
    change_cost: Floats
    random: np.random.Generator
    memory: dict[str, Any]

    @property
    def route_works(self) -> bool:
        """Whether there is a previous route, and each of its hops still has its channel."""
        return bool(len(self.route)) and bool(self.usable[-1][*self.route.T].all())

    def __repr__(self) -> str:
        return f"<View of demand {self.demand.id!r} in epoch {self.epoch}>"


Policy = Callable[[View], ArrayLike]
