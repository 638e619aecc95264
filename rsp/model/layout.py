"""The route variables of a model, grouped the ways in which constraints need them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from rsp.data.instance import Instance
from rsp.data.network import Bools
from rsp.errors import InputError
from rsp.model.cells import usable_cells
from rsp.solvers.clock import Clock

Formulation = Literal["tight", "paper"]
Variable = Any
ArcUse = tuple[str, str, str, int]  # demand, from, to, epoch

_ITEMS_BETWEEN_CLOCK_CHECKS = 4096


class Layout:
    """Adds `model.x`, and stays with the model as `model.rsp_layout`.

    `allowed[demand, arc, epoch]` restricts the model to some of the arcs.
    """

    def __init__(
        self,
        model: pyo.ConcreteModel,
        instance: Instance,
        formulation: Formulation,
        unserved_penalty: float | None,
        allowed: Bools | None,
        clock: Clock,
    ) -> None:
        self.instance, self.formulation = instance, formulation
        self.unserved_penalty = unserved_penalty
        network = instance.network
        nodes = [node.id for node in instance.nodes]
        self.arcs = [(nodes[i], nodes[j]) for i, j in zip(network.tail, network.head, strict=True)]
        self.arcs_into: dict[str, list[tuple[str, str]]] = {node: [] for node in nodes}
        for arc in self.arcs:
            self.arcs_into[arc[1]].append(arc)
        self.demands = {demand.id: demand for demand in instance.demands}

        self.cells = usable_cells(instance, allowed)
        demand_ids = list(self.demands)
        keys = [
            (demand_ids[demand], *self.arcs[arc], instance.channels[channel], epoch + 1)
            for demand, arc, epoch, channel in paced(self.cells.tolist(), clock)
        ]
        model.x_index = pyo.Set(initialize=keys, dimen=5)
        model.x = pyo.Var(model.x_index, domain=pyo.Binary)
        self.channels_of: dict[ArcUse, dict[str, Variable]] = defaultdict(dict)
        for (demand, tail, head, channel, epoch), x in paced(model.x.items(), clock):
            self.channels_of[demand, tail, head, epoch][channel] = x
        self.channels_of = dict(self.channels_of)

        # Variables whose sum is at least 1 when the hop's link, or link and channel, is new.
        self.new_link: dict[ArcUse, list[Variable]] | None = None
        self.new_channel: dict[ArcUse, list[Variable]] | None = None
        self.cost_terms: list[tuple[float, list[Variable]]] = []
        self.priced_variables: list[Variable] = []  # p and unserved
        self.own_rows: dict[str, int] = {}  # by constraint family


def layout_of(model: pyo.ConcreteModel) -> Layout:
    layout = getattr(model, "rsp_layout", None)
    if not isinstance(layout, Layout):
        raise InputError("the model must come from rsp.build_model")
    return layout


def add_variables(
    model: pyo.ConcreteModel, name: str, keys: Iterable[Any], upper: float | None = 1
) -> Any:
    model.add_component(name, pyo.Var(list(keys), bounds=(0, upper)))
    return model.component(name)


def paced(items: Iterable[Any], clock: Clock) -> Iterator[Any]:
    """The items, until the clock runs out; then it raises Stopped."""
    for count, item in enumerate(items):
        if count % _ITEMS_BETWEEN_CLOCK_CHECKS == 0:
            clock.stop_if_expired()
        yield item


def times(weight: float, variables: Iterable[Variable]) -> list[Any]:
    """Terms for `total`, built directly: Pyomo's operators are several times slower."""
    if weight == 1:
        return list(variables)
    return [MonomialTermExpression((weight, variable)) for variable in variables]


def total(terms: list[Any]) -> LinearExpression:
    return LinearExpression(terms)
