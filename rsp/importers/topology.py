"""Join the nodes and links of all sources into one simple graph, and report what that changes."""

from collections import Counter
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from rsp.data import limits
from rsp.data.network import LOAD_TOLERANCE, Floats
from rsp.errors import InputError, suggestion
from rsp.importers.notes import log, some, warn_of
from rsp.importers.parts import Link, Node

EARTH_RADIUS = 6_371_008.8  # metres
_MOST_SUGGESTIONS = 5


def joined_nodes(listed: list[Node], links: list[Link]) -> dict[str, Node]:
    """Every node once, by its id, with positions in the plane."""
    nodes: dict[str, Node] = {}
    for node in listed:
        nodes[node.id] = _merged(nodes[node.id], node) if node.id in nodes else node
    times = Counter((node.where.rpartition(": ")[0], node.id) for node in listed)
    warn_of("nodes listed twice, kept once", (repr(n) for (_, n), k in times.items() if k > 1))
    _project(list(nodes.values()))

    ends = ((end, link.where) for link in links for end in (link.tail, link.head))
    unlisted = {end: Node(where, end) for end, where in ends if end not in nodes}
    if nodes:
        warn_of(
            "dangling links end at unlisted nodes, which are added",
            (
                f"{n.id!r} ({n.where}{suggestion(n.id, nodes) if k < _MOST_SUGGESTIONS else ''})"
                for k, n in enumerate(unlisted.values())
            ),
        )
    return nodes | unlisted


def _merged(first: Node, again: Node) -> Node:
    for mine, theirs in ((first.position, again.position), (first.degrees, again.degrees)):
        if mine and theirs and mine != theirs:
            problem = f"node {again.id!r} is at {theirs}, but at {mine} in {first.where}"
            raise InputError(problem, again.where)
    position, degrees = first.position or again.position, first.degrees or again.degrees
    return replace(first, position=position, degrees=degrees, meta=again.meta | first.meta)


def _project(nodes: list[Node]) -> None:
    located = [(node, node.degrees) for node in nodes if node.degrees]
    if not located:
        return
    if problems := [
        f"{node.where}: longitude {east:g} and latitude {north:g} are no place on Earth"
        for node, (east, north) in located
        if abs(east) > 360 or abs(north) > 90
    ]:
        raise InputError(problems)
    planar = [node for node in nodes if node.position and not node.degrees]
    warn_of(
        "x and y do not mix with other nodes' latitude and longitude, and are left out",
        (repr(node.id) for node in planar),
    )
    for node in planar:
        node.position = None
    places = to_metres(np.array([degrees for _, degrees in located])).round(2) + 0.0
    for (node, (east, north)), (x, y) in zip(located, places.tolist(), strict=True):
        node.position, node.meta = (x, y), node.meta | {"longitude": east, "latitude": north}
    log.info("latitude and longitude became metres east and north of the network's centre")


def to_metres(degrees: Floats) -> Floats:
    """The azimuthal equidistant projection of [node, (longitude, latitude)] about its centre."""
    longitude, latitude = np.radians(degrees).T
    x, y = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
    z = np.sin(latitude)
    # A mean of vectors, unlike a mean of angles, holds across the date line.
    turn = longitude - np.arctan2(y.mean(), x.mean())
    middle = np.arctan2(z.mean(), np.hypot(x.mean(), y.mean()))
    east = np.cos(latitude) * np.sin(turn)
    north = np.cos(middle) * z - np.sin(middle) * np.cos(latitude) * np.cos(turn)
    up = np.sin(middle) * z + np.cos(middle) * np.cos(latitude) * np.cos(turn)
    distance, bearing = np.arctan2(np.hypot(east, north), up), np.arctan2(east, north)
    return EARTH_RADIUS * distance[:, None] * np.column_stack((np.sin(bearing), np.cos(bearing)))


def links_in_range(nodes: dict[str, Node], links: list[Link], radio_range: float) -> list[Link]:
    """A two-way link for each pair of nodes within range that has no link yet."""
    from scipy.spatial import KDTree

    if unplaced := [repr(node.id) for node in nodes.values() if node.position is None]:
        raise InputError(f"--range needs every node's position; none for {some(unplaced)}")
    ids, tree = list(nodes), KDTree([node.position for node in nodes.values()])
    reach = radio_range * (1 + LOAD_TOLERANCE)
    if (count := (tree.count_neighbors(tree, reach) - len(ids)) // 2) > limits.LINKS:
        raise InputError(f"--range gives {count:,} links, past the limit of {limits.LINKS:,}")
    if count == len(ids) * (len(ids) - 1) // 2 and len(ids) > 3:
        log.warning("--range joins every pair of nodes; is it in the unit of the positions?")
    linked = {frozenset((link.tail, link.head)) for link in links}
    pairs = ((ids[first], ids[second]) for first, second in sorted(tree.query_pairs(reach)))
    added = [Link("--range", *pair) for pair in pairs if frozenset(pair) not in linked]
    log.info("--range %g adds %d links", radio_range, len(added))
    return added


def simple_links(links: list[Link]) -> list[Link]:
    """The links without self-links, and with one for each arc: that of the highest capacity."""
    loops = [link for link in links if link.tail == link.head]
    warn_of("self-links, left out", (f"{link.tail!r} ({link.where})" for link in loops))
    best: dict[tuple[str, str], Link] = {}
    parallel = []
    for link in links:
        if link.tail == link.head:
            continue
        arcs = [(link.tail, link.head), (link.head, link.tail)][: 2 - link.directed]
        if any(arc in best for arc in arcs):
            parallel.append(f"{link.tail!r} - {link.head!r} ({link.where})")
        for arc in arcs:
            best[arc] = max(best.get(arc, link), link, key=_rank)
    warn_of("parallel links, merged into one with the highest stated capacity", parallel)
    simple = []
    for (tail, head), link in best.items():
        if best.get((head, tail)) is not link:
            simple.append(replace(link, tail=tail, head=head, directed=True))
        elif tail == link.tail:
            simple.append(link)
    return simple


def _rank(link: Link) -> tuple[float, bool]:
    stated = link.capacity.values() if isinstance(link.capacity, dict) else [link.capacity]
    return max((c for c in stated if c is not None), default=-1.0), not link.directed


def report_components(nodes: dict[str, Node], links: list[Link]) -> None:
    graph = nx.Graph((link.tail, link.head) for link in links)
    graph.add_nodes_from(nodes)
    components = sorted(nx.connected_components(graph), key=len, reverse=True)
    if links and len(components) > 1:
        log.warning(
            "the network has %d separate components, of %s nodes; outside the largest are %s",
            len(components),
            some(str(len(component)) for component in components),
            some(repr(node) for node in nodes if node not in components[0]),
        )


def node_record(node: Node) -> dict[str, Any]:
    x, y = node.position or (None, None)
    return {"id": node.id, "x": x, "y": y, "meta": node.meta or None}


def link_record(link: Link) -> dict[str, Any]:
    ends = {"from": link.tail, "to": link.head}
    return ends | {"directed": link.directed, "capacity": link.capacity, "meta": link.meta}
