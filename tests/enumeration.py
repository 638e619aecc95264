"""Exact optima of tiny instances by trying every joint choice of routes.

It reads the raw file data and uses nothing from rsp.
"""

import math
from functools import reduce
from itertools import pairwise, product

import networkx as nx
import numpy as np

SLACK = 1 + 1e-9


class Enumeration:
    def __init__(self, data, unserved_penalty=None, without_rule=None):
        self.data, self.penalty, self.without_rule = data, unserved_penalty, without_rule
        self.channels = [str(number) for number in range(1, data["channels"] + 1)]
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(node["id"] for node in data["nodes"])
        for link in data["links"]:
            self.graph.add_edge(link["from"], link["to"], link=link)
            if not link.get("directed"):
                self.graph.add_edge(link["to"], link["from"], link=link)
        self.hops = [(*arc, channel) for arc in self.graph.edges for channel in self.channels]
        self.sets = {arc: self._interference_set(arc) for arc in self.graph.edges}

    def optimum(self, accept=None):
        """`accept` sees each epoch's routes, each a tuple of (from, to, channel) hops."""
        demands = self.data["demands"]
        earlier, best = [[()]] * len(demands), np.zeros([1] * len(demands))
        for epoch in range(1, self.data["epochs"] + 1):
            options = [self.routes(demand, epoch) for demand in demands]
            if not all(options):
                return math.inf
            for axis, (old, new) in enumerate(zip(earlier, options, strict=True)):
                step = self.costs(old, new)
                reached = (np.moveaxis(best, axis, -1)[..., None] + step).min(axis=-2)
                best = np.moveaxis(reached, -1, axis)
            best[~self.fitting(epoch, options)] = math.inf
            for choice in np.argwhere(best < math.inf).tolist() if accept else ():
                routes = [option[index] for option, index in zip(options, choice, strict=True)]
                if not accept(epoch, routes):
                    best[tuple(choice)] = math.inf
            earlier = options
        return float(best.min())

    def routes(self, demand, epoch):
        found = [] if self.penalty is None else [()]
        volume = demand.get("volume", 1)
        for path in nx.all_simple_paths(self.graph, demand["source"], demand["target"]):
            found += product(
                *(
                    [(*arc, c) for c in self.channels if self.left(arc, c, epoch) * SLACK >= volume]
                    for arc in pairwise(path)
                )
            )
        return found

    def costs(self, earlier, later):
        """[route before, route now]"""
        before, now = self._marks(earlier), self._marks(later)
        same_arc = np.array([[one[:2] == other[:2] for one in self.hops] for other in self.hops])
        kept_links, kept_channels = before @ same_arc @ now.T, before @ now.T
        prices = self.data["costs"]
        costs = prices["link"] * (now.sum(axis=1) - kept_links)
        costs += prices["channel"] * (kept_links - kept_channels)
        return costs + [0 if route else self.penalty for route in later]

    def _marks(self, routes):
        return np.array([[hop in route for hop in self.hops] for route in routes], dtype=float)

    def nominal(self, arc, channel):
        capacity = self.graph.edges[arc]["link"].get(
            "capacity", self.data.get("capacity", math.inf)
        )
        return capacity.get(channel) if isinstance(capacity, dict) else capacity

    def left(self, arc, channel, epoch):
        capacity = self.nominal(arc, channel) or 0
        for user in self.data.get("primary_users", []):
            covered = set(arc) & set(user["nodes"])
            if covered and str(user["channel"]) == channel and epoch in user["active"]:
                return 0
        for outage in self.data.get("outages", []):
            link = self.graph.edges[outage["from"], outage["to"]]["link"]
            channels = map(str, outage.get("channels", self.channels))
            if (
                link is self.graph.edges[arc]["link"]
                and epoch in outage["epochs"]
                and channel in channels
            ):
                capacity = min(capacity, outage.get("capacity", 0))
        return capacity

    def fitting(self, epoch, options):
        """For each joint choice among the demands' routes, whether it keeps every limit."""
        demands = self.data["demands"]
        loads = [d.get("volume", 1) * self._marks(o) for d, o in zip(demands, options, strict=True)]
        fits = np.ones([len(routes) for routes in options], dtype=bool)
        for rule, weights, limit in self._limits(epoch):
            if rule != self.without_rule and limit is not None and limit < math.inf:
                fits &= reduce(np.add.outer, [load @ weights for load in loads]) <= limit * SLACK
        return fits

    def _limits(self, epoch):
        for hop in self.hops:
            arc, channel = hop[:2], hop[2]
            yield 4, [other == hop for other in self.hops], self.left(arc, channel, epoch)
            heard = [other[2] == channel and other[:2] in self.sets[arc] for other in self.hops]
            yield 7, heard, self.nominal(arc, channel)
        for node in self.graph if self.data.get("single_radio", True) else ():
            rates = [
                self.nominal(hop[:2], hop[2]) if node in hop[:2] else None for hop in self.hops
            ]
            yield 6, [1 / rate if rate else 0 for rate in rates], 1

    def _interference_set(self, arc):
        rule = self.data.get("interference", {"hops": 1})
        if rule == "none":
            return set()
        if "sets" in rule:
            links = [self.graph.edges[arc]["link"]]
            for entry in rule["sets"]:
                if self.graph.edges[entry["from"], entry["to"]]["link"] is links[0]:
                    links += [self.graph.edges[tuple(pair)]["link"] for pair in entry["links"]]
            return {(i, j) for i, j, link in self.graph.edges(data="link") if link in links}
        if "hops" in rule:
            plain = self.graph.to_undirected()
            near = {v for end in arc for v in nx.ego_graph(plain, end, rule["hops"])}
        else:
            place = {node["id"]: (node["x"], node["y"]) for node in self.data["nodes"]}
            near = {
                v for v in place for end in arc if math.dist(place[v], place[end]) <= rule["range"]
            }
        return {other for other in self.graph.edges if near & set(other)}
