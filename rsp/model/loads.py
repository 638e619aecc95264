"""The traffic on each link, channel and epoch, which rules (6) and (7) sum."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from rsp.data.rules import Rules
from rsp.model.layout import Layout, Variable, add_variables, paced, times, total
from rsp.solvers.clock import Clock

Cell = tuple[int, int, int]  # link, channel, epoch

_MOST_DIRECT_TERMS = 600_000


class Loads:
    """Both directions count, in multiples of the largest volume.

    In a small model the rules' rows list the x themselves, which solvers cut on best. A large
    one sums them first in `model.link_load`, so that the rows do not grow with the demands.
    """

    def __init__(
        self, model: pyo.ConcreteModel, layout: Layout, rules: Rules, clock: Clock
    ) -> None:
        instance, network = layout.instance, layout.instance.network
        self.unit = float(network.volume.max(initial=0.0))
        self._terms: dict[Cell, list[tuple[float, Variable]]] = defaultdict(list)
        self._most: dict[Cell, float] = defaultdict(float)
        self._summed: dict[Cell, list[tuple[float, Variable]]] = {}
        demand, arc, epoch, channel = layout.cells.T
        link = network.arc_link[arc]
        if rules.at(0).binding_sets.any() or len(rules.at(0).binding_nodes):
            cells = zip(link.tolist(), channel.tolist(), epoch.tolist(), strict=True)
            shares = (network.volume[demand] / self.unit).tolist()
            for cell, share, x in paced(zip(cells, shares, model.x.values(), strict=True), clock):
                self._terms[cell].append((share, x))
                self._most[cell] += share

        sets_holding = rules.at(0).sets.T @ rules.at(0).binding_sets.astype(np.int64)
        if sets_holding[link, channel].sum() > _MOST_DIRECT_TERMS:
            self._summed = dict(self._terms)
        ends = [(each.from_node, each.to_node) for each in instance.links]
        keys = [(*ends[k], instance.channels[c], e + 1) for k, c, e in self._summed]
        self._loads = add_variables(model, "link_load", keys, upper=None)
        for cell, load in zip(self._summed, self._loads.values(), strict=True):
            load.setub(self._most[cell])
            self._terms[cell] = [(1.0, load)]

    def definition(self) -> Iterator[tuple[tuple[Any, ...], Any]]:
        for (key, load), terms in zip(self._loads.items(), self._summed.values(), strict=True):
            yield key, total([*_weighted(1.0, terms), *times(-1, [load])]) <= 0

    def limit(self, weights: Iterable[tuple[Cell, float]], most: float) -> Any:
        """The row that keeps weighted loads at or below `most`; None if it cannot bind."""
        present = [(cell, weight) for cell, weight in weights if cell in self._most]
        if sum(weight * self._most[cell] for cell, weight in present) <= most:
            return None
        # Solvers' tolerances are absolute, so a small limit is scaled up.
        scale = 1 / min(1.0, max(most, 1e-6))
        terms = [term for cell, w in present for term in _weighted(w * scale, self._terms[cell])]
        return total(terms) <= most * scale


def _weighted(weight: float, terms: list[tuple[float, Variable]]) -> list[Any]:
    return [x if weight * share == 1 else weight * share * x for share, x in terms]
