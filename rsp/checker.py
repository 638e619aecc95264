"""The cost and feasibility of routes, worked out from the instance's records alone.

Nothing here uses `rsp.data.network` or a model, so a fault there cannot hide itself.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from rsp.data.instance import Instance
from rsp.data.plan import Hop
from rsp.data.schema import Demand, Interference

_SLACK = 1 + 1e-9

Arc = tuple[str, str]


@dataclass(frozen=True)
class Violation:
    """A broken rule: `route`, `link_capacity`, `node_airtime`, `interference` or `cost`."""

    rule: str
    epoch: int | None
    message: str

    def __str__(self) -> str:
        when = "" if self.epoch is None else f"epoch {self.epoch}: "
        return f"{self.rule}: {when}{self.message}"


@dataclass(frozen=True)
class Verdict:
    """What the checker found. `changes` and `hop_costs` run parallel to `hops`."""

    violations: list[Violation]
    hops: list[Hop]
    changes: list[str]
    hop_costs: list[float]
    unserved: list[tuple[str, int]]
    setup_cost: float
    link_change_cost: float
    channel_change_cost: float
    penalty_cost: float

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> float:
        changes = (self.setup_cost, self.link_change_cost, self.channel_change_cost)
        return math.fsum((*changes, self.penalty_cost))

    def __repr__(self) -> str:
        return f"<Verdict cost {self.cost:.12g}, violations: {len(self.violations)}>"


def check_hops(
    instance: Instance, hops: Iterable[Hop], unserved_penalty: float | None = None
) -> Verdict:
    """Check routes against every rule. With a penalty, a missing route is priced, not refused."""
    ordered = sorted(hops)
    facts = _Facts(instance)
    routes: dict[tuple[str, int], list[Hop]] = defaultdict(list)
    violations, real_hops = [], []
    for hop in ordered:
        routes[hop.demand, hop.epoch].append(hop)
        if problem := facts.unknown_part(hop):
            text = f"demand {hop.demand!r}, hop {hop.hop}: {problem}"
            violations.append(Violation("route", hop.epoch, text))
        else:
            real_hops.append(hop)

    unserved = []
    for demand in instance.demands:
        for epoch in range(1, instance.epochs + 1):
            route = routes.get((demand.id, epoch), [])
            if not route and unserved_penalty is not None:
                unserved.append((demand.id, epoch))
                continue
            for problem in _path_problems(demand, route):
                violations.append(Violation("route", epoch, f"demand {demand.id!r} {problem}"))
    violations += _overloads(instance, facts, real_hops)

    changes = _changes(ordered)
    counts = Counter(changes)
    link, channel = instance.costs.link, instance.costs.channel
    price = {"setup": link, "link": link, "channel": channel, "none": 0.0}
    return Verdict(
        violations=violations,
        hops=ordered,
        changes=changes,
        hop_costs=[price[change] for change in changes],
        unserved=unserved,
        setup_cost=counts["setup"] * link,
        link_change_cost=counts["link"] * link,
        channel_change_cost=counts["channel"] * channel,
        penalty_cost=len(unserved) * (unserved_penalty or 0.0),
    )


def _changes(hops: list[Hop]) -> list[str]:
    channel_of = {(demand, epoch, tail, head): on for demand, epoch, _, tail, head, on in hops}
    changes = []
    for demand, epoch, _, tail, head, channel in hops:
        before = channel_of.get((demand, epoch - 1, tail, head))
        if before is None:
            changes.append("setup" if epoch == 1 else "link")
        else:
            changes.append("none" if before == channel else "channel")
    return changes


def _path_problems(demand: Demand, route: list[Hop]) -> Iterator[str]:
    if not route:
        yield "has no route"
        return
    numbers = [hop.hop for hop in route]
    if numbers != list(range(1, len(route) + 1)):
        yield f"has hops numbered {numbers[:20]}; they must count up from 1"
    if route[0].from_node != demand.source:
        yield f"starts at {route[0].from_node!r}, not at its source {demand.source!r}"
    if route[-1].to_node != demand.target:
        yield f"ends at {route[-1].to_node!r}, not at its target {demand.target!r}"
    for hop, following in pairwise(route):
        if hop.to_node != following.from_node:
            yield f"breaks after hop {hop.hop}, from {hop.to_node!r} to {following.from_node!r}"
    visits = [route[0].from_node, *(hop.to_node for hop in route)]
    if len(set(visits)) < len(visits):
        yield f"has a loop: it visits {Counter(visits).most_common(1)[0][0]!r} more than once"


def _overloads(instance: Instance, facts: "_Facts", hops: list[Hop]) -> Iterator[Violation]:
    loads: dict[tuple[str, str, str], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for demand, epoch, _, tail, head, channel in hops:
        loads[tail, head, channel][epoch] += facts.volume[demand]

    airtime: dict[tuple[int, str], float] = defaultdict(float)
    for (tail, head, channel), by_epoch in loads.items():
        link = facts.link_of[tail, head]
        nominal = facts.nominal(link, channel) or 0.0
        reductions = facts.reductions(link, channel)
        for epoch, load in by_epoch.items():
            capacity, cause = reductions.get(epoch, (nominal, ""))
            if load > capacity * _SLACK:
                text = f"{tail!r} -> {head!r} carries {load:.12g} on channel {channel!r}"
                yield Violation("link_capacity", epoch, f"{text}, over {capacity:.12g}{cause}")
            if instance.single_radio and 0 < nominal < math.inf:
                airtime[epoch, tail] += load / nominal
                airtime[epoch, head] += load / nominal
    for (epoch, node), share in sorted(airtime.items()):
        if share > _SLACK:
            text = f"node {node!r} needs {share:.12g} times its airtime"
            yield Violation("node_airtime", epoch, text)

    limited = instance.capacity is not None or any(k.capacity is not None for k in instance.links)
    if limited and isinstance(instance.interference, Interference):
        yield from _interference(instance, instance.interference, facts, loads)


def _interference(
    instance: Instance,
    rule: Interference,
    facts: "_Facts",
    loads: dict[tuple[str, str, str], dict[int, float]],
) -> Iterator[Violation]:
    for channel in sorted({channel for _, _, channel in loads}):
        heard = np.zeros((len(instance.links), instance.epochs))
        for (tail, head, used), by_epoch in loads.items():
            if used == channel:
                listeners = facts.disturbed_by(facts.link_of[tail, head], rule)
                heard[listeners[:, None], np.array(list(by_epoch)) - 1] += list(by_epoch.values())
        for index in np.flatnonzero(heard.any(axis=1)).tolist():
            capacity = facts.nominal(index, channel)
            if capacity is None:
                continue
            link = instance.links[index]
            for epoch in np.flatnonzero(heard[index] > capacity * _SLACK).tolist():
                yield Violation(
                    "interference",
                    epoch + 1,
                    f"the set of link {link.from_node!r} - {link.to_node!r} carries "
                    f"{heard[index, epoch]:.12g} on channel {channel!r}, over {capacity:.12g}",
                )


class _Facts:
    """Look-ups in the instance's records. Links go by their position in the file."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.volume = {demand.id: demand.volume for demand in instance.demands}
        self._channels = set(instance.channels)
        self.link_of: dict[Arc, int] = {}
        for index, link in enumerate(instance.links):
            self.link_of[link.from_node, link.to_node] = index
            if not link.directed:
                self.link_of[link.to_node, link.from_node] = index
        self._users = defaultdict(list)
        for user in instance.primary_users:
            for node in user.nodes:
                self._users[node, user.channel].append(user)
        self._outages = defaultdict(list)
        for outage in instance.outages:
            self._outages[self.link_of[outage.from_node, outage.to_node]].append(outage)
        self._disturbed: dict[int, np.ndarray] = {}

    def unknown_part(self, hop: Hop) -> str | None:
        if hop.demand not in self.volume:
            return "the instance has no such demand"
        if not 1 <= hop.epoch <= self._instance.epochs:
            return f"epochs run from 1 to {self._instance.epochs}"
        if (hop.from_node, hop.to_node) not in self.link_of:
            return f"there is no link from {hop.from_node!r} to {hop.to_node!r}"
        if hop.channel not in self._channels:
            return f"there is no channel {hop.channel!r}"
        return None

    def nominal(self, link: int, channel: str) -> float | None:
        """None if the channel does not exist on the link."""
        capacity = self._instance.links[link].capacity
        if capacity is None:
            capacity = self._instance.capacity
        if isinstance(capacity, dict):
            if channel not in capacity:
                return None
            capacity = capacity[channel]
        return math.inf if capacity is None else capacity

    def reductions(self, link: int, channel: str) -> dict[int, tuple[float, str]]:
        """The capacity and its cause, for the epochs in which it is below nominal."""
        nominal = self.nominal(link, channel) or 0.0
        reduced: dict[int, tuple[float, str]] = {}
        for outage in self._outages[link]:
            if outage.channels is None or channel in outage.channels:
                for epoch in outage.epochs:
                    if outage.capacity < reduced.get(epoch, (nominal, ""))[0]:
                        reduced[epoch] = outage.capacity, " (outage)"
        record = self._instance.links[link]
        for user in self._users[record.from_node, channel] + self._users[record.to_node, channel]:
            reduced |= dict.fromkeys(user.active, (0.0, f" (primary user {user.id!r} is active)"))
        return reduced

    def disturbed_by(self, link: int, rule: Interference) -> np.ndarray:
        """The links whose interference set holds this one."""
        if link not in self._disturbed:
            if rule.sets is not None:
                links = self._listed_in[link] | {link}
            else:
                record = self._instance.links[link]
                near = self._nodes_near({record.from_node, record.to_node}, rule)
                links = {other for node in near for other, _ in self._touching[node]}
            self._disturbed[link] = np.array(list(links))
        return self._disturbed[link]

    def _nodes_near(self, ends: set[str], rule: Interference) -> set[str]:
        if rule.range is not None:
            nodes = self._instance.nodes
            centres = [node for node in nodes if node.id in ends]
            return {
                node.id
                for node in nodes
                for centre in centres
                if math.hypot((node.x or 0) - (centre.x or 0), (node.y or 0) - (centre.y or 0))
                <= rule.range * _SLACK
            }
        reached, frontier = set(ends), ends
        for _ in range(rule.hops or 0):
            frontier = {other for node in frontier for _, other in self._touching[node]} - reached
            if not frontier:
                break
            reached |= frontier
        return reached

    @cached_property
    def _touching(self) -> dict[str, list[tuple[int, str]]]:
        touching = defaultdict(list)
        for index, link in enumerate(self._instance.links):
            touching[link.from_node].append((index, link.to_node))
            touching[link.to_node].append((index, link.from_node))
        return touching

    @cached_property
    def _listed_in(self) -> dict[int, set[int]]:
        owners = defaultdict(set)
        for entry in getattr(self._instance.interference, "sets", ()):
            for member in entry.links:
                owners[self.link_of[member]].add(self.link_of[entry.from_node, entry.to_node])
        return owners
