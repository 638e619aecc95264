"""What the checker found."""

import math
from dataclasses import dataclass
from functools import cached_property

from rsp.checker.costs import CHANGES, HopCosts
from rsp.checker.hops import Coded, Columns, Hops
from rsp.checker.records import Ints
from rsp.data.plan import Hop


@dataclass(frozen=True)
class Violation:
    """A broken rule: `route`, `link_capacity`, `node_airtime`, `interference` or `cost`."""

    rule: str
    epoch: int | None
    message: str

    def __str__(self) -> str:
        when = "" if self.epoch is None else f"epoch {self.epoch}: "
        return f"{self.rule}: {when}{self.message}"


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the checker found: the `violations`, and `cost` with its five parts.

    `changes`, `hop_costs` and `use_costs` run parallel to `hops`.
    """

    violations: list[Violation]
    setup_cost: float
    link_change_cost: float
    channel_change_cost: float
    use_cost: float
    penalty_cost: float
    _hops: Hops
    _costs: HopCosts
    _unserved: tuple[Ints, Ints]  # demands and epochs

    @property
    def feasible(self) -> bool:
        """Whether no rule is broken."""
        return not self.violations

    @property
    def cost(self) -> float:
        """The sum of the five parts."""
        changes = (self.setup_cost, self.link_change_cost, self.channel_change_cost)
        return math.fsum((*changes, self.use_cost, self.penalty_cost))

    @property
    def hops(self) -> list[Hop]:
        """The hops that were checked, in the order of demand id, epoch and hop number."""
        return self._hops.listed

    @cached_property
    def changes(self) -> list[str]:
        """For each hop `setup`, `link`, `channel` or `none`."""
        return Coded(self._costs.change, CHANGES).tolist()

    @cached_property
    def hop_costs(self) -> list[float]:
        """The price of each hop's change."""
        return self._costs.of_change.tolist()

    @cached_property
    def use_costs(self) -> list[float]:
        """The running cost of each hop."""
        return self._costs.of_use.tolist()

    @cached_property
    def unserved(self) -> list[tuple[str, int]]:
        """Each demand and epoch that pays the penalty for having no route."""
        demands, epochs = unserved_routes(self)
        return list(zip(demands.tolist(), epochs.tolist(), strict=True))

    def __eq__(self, other: object) -> bool:
        compared = ("violations", "cost", "hops", "changes", "hop_costs", "use_costs", "unserved")
        return isinstance(other, Verdict) and all(
            getattr(self, name) == getattr(other, name) for name in compared
        )

    def __repr__(self) -> str:
        return f"<Verdict cost {self.cost:.12g}, violations: {len(self.violations)}>"


def route_columns(verdict: Verdict) -> Columns:
    """The columns of a routes table."""
    costs = verdict._costs
    prices = {"cost": costs.of_change, "use_cost": costs.of_use}
    return verdict._hops.columns() | {"change": Coded(costs.change, CHANGES)} | prices


def unserved_routes(verdict: Verdict) -> tuple[Coded, Ints]:
    """`verdict.unserved` as two columns."""
    demand, epoch = verdict._unserved
    return Coded(demand, verdict._hops.demand_ids), epoch + 1
