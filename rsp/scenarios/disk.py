"""Random disk graphs with circular primary users."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rsp.data.instance import Instance
from rsp.data.network import Floats, Ints
from rsp.errors import InputError
from rsp.scenarios.assemble import common_keys, users_in_areas, with_activity
from rsp.scenarios.settings import Count, CountOrZero, Positive, Settings

_MOST_PLACEMENTS = 200


class DiskSettings(Settings):
    nodes: Count
    radius: Positive | None
    areas: CountOrZero | None
    area_radius: Positive | None

    def problems(self) -> Iterable[str]:
        yield from super().problems()
        if self.nodes < 2:
            yield "nodes: must be at least 2"


def disk_graph(
    *,
    nodes: int = 100,
    radius: float | None = None,
    areas: int | None = None,
    area_radius: float | None = None,
    **settings: Any,
) -> Instance:
    """Nodes at random in the unit square, linked within `radius`, placed again until connected.

    `areas` discs of `area_radius` lie at random, each with one primary user a channel; a disc
    that holds no node is left out. By default a node has about 8 neighbours, there is an area for
    every 5 nodes, and its radius is 3/4 of a link's. One demand joins opposite corners; several
    join random nodes. The `settings` are those of every scenario: see `rsp.scenarios`.
    """
    shape = {"nodes": nodes, "radius": radius, "areas": areas, "area_radius": area_radius}
    disk = DiskSettings.checked(shape | settings)
    # The degree that keeps such a graph connected grows with the logarithm of its size.
    degree = max(8, 1.5 * math.log(disk.nodes))
    reach = disk.radius or math.sqrt(degree / (math.pi * disk.nodes))
    count = disk.nodes // 5 if disk.areas is None else disk.areas
    expected_links = int(min(1, math.pi * reach**2) * math.comb(disk.nodes, 2))
    disk.refuse_past_limits(disk.nodes, expected_links, count)

    places, pairs = _connected_placement(disk, reach)
    ids = [f"n{index}" for index in range(disk.nodes)]
    centres = disk.random("areas").random((count, 2))
    covered = nodes_within(places, centres, disk.area_radius or 0.75 * reach)
    users = users_in_areas(([ids[node] for node in area] for area in covered), disk.channels)

    def ends(demands: int, random: np.random.Generator) -> list[tuple[str, str]]:
        if demands == 1:
            along_diagonal = np.argsort(places.sum(axis=1))
            return [(ids[along_diagonal[0]], ids[along_diagonal[-1]])]
        chosen = (random.choice(disk.nodes, 2, replace=False) for _ in range(demands))
        return [(ids[source], ids[target]) for source, target in chosen]

    keys = {
        "nodes": [{"id": id_, "x": x, "y": y} for id_, (x, y) in zip(ids, places, strict=True)],
        "links": [{"from": ids[a], "to": ids[b]} for a, b in sorted(pairs.tolist())],
    }
    return with_activity("disk", keys | common_keys(disk, ends), users, disk)


def nodes_within(places: Floats, centres: Floats, radius: float) -> list[list[int]]:
    """The nodes in each disc that holds any."""
    from scipy.spatial import KDTree

    inside = KDTree(places).query_ball_point(centres, radius, return_sorted=True)
    return [nodes for nodes in inside if nodes]


def _connected_placement(disk: DiskSettings, reach: float) -> tuple[Floats, Ints]:
    from scipy.spatial import KDTree

    random = disk.random("topology")
    for _ in range(_MOST_PLACEMENTS):
        places = random.random((disk.nodes, 2)).round(5)
        pairs = KDTree(places).query_pairs(reach, output_type="ndarray")
        graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(disk.nodes, disk.nodes))
        if csgraph.connected_components(graph, directed=False, return_labels=False) == 1:
            return places, pairs
    raise InputError(
        f"radius: none of {_MOST_PLACEMENTS} placements of {disk.nodes} nodes was connected at "
        f"{reach:g}; raise it"
    )
