"""Moving nodes, from tables of positions over time."""

from dataclasses import replace

import numpy as np

from rsp.data import limits
from rsp.data.network import Floats
from rsp.errors import InputError
from rsp.importers.notes import log, warn_of
from rsp.importers.parts import Node, Timed, canonical_id
from rsp.importers.tables import node_rows, to_angle
from rsp.importers.timeline import Timeline


def moving_nodes(tables: list[Timed], timeline: Timeline) -> list[Node]:
    """A node is at its first sample of each epoch, and stays there until it has another."""
    nodes: dict[str, Node] = {}
    tracks: dict[str, Floats] = {}
    for timed in sorted(tables, key=lambda timed: -timed.times.start.min(initial=2**62)):
        for node, track in _tracks(timed, timeline):
            nodes[node.id] = node
            tracks[node.id] = np.where(np.isnan(track), tracks.get(node.id, np.nan), track)
    gaps = (repr(name) for name, track in tracks.items() if 1 < _samples(track) < len(track))
    warn_of("nodes that lack a position in some epochs, and stay where they last were", gaps)
    moving = [_placed(node, tracks[name]) for name, node in nodes.items()]
    if moving:
        count = sum(isinstance((node.degrees or node.position or (0,))[0], list) for node in moving)
        log.info("%d of %d nodes with positions over time move", count, len(moving))
    return moving


def _samples(track: Floats) -> int:
    return int((~np.isnan(track[:, 0])).sum())


def _tracks(timed: Timed, timeline: Timeline) -> list[tuple[Node, Floats]]:
    """Each node as its first row gives it, and its [epoch, 2]; NaN where it has no sample."""
    table, times = timed.table, timed.times
    in_degrees = bool(table.first("longitude", "latitude"))
    columns = ("longitude", "latitude") if in_degrees else ("x", "y")
    coded = (
        table.coded(c, to_angle if in_degrees else table.number, required=True) for c in columns
    )
    places = np.column_stack([np.array(values, dtype=float)[codes] for codes, values in coded])
    codes, names = table.coded(table.first("id", "node", "label") or "id", canonical_id, True)
    if len(names) * timeline.count > limits.ROUTES:
        raise InputError(f"nodes x epochs is past the limit of {limits.ROUTES:,}", table.label)

    row, epoch = timeline.epochs(times)
    instant = times.start[row] if times.by_clock else epoch
    cell = codes[row] * timeline.count + epoch
    order = np.lexsort((instant, cell))
    row, cell, instant = row[order], cell[order], instant[order]
    repeats = (np.diff(cell) == 0) & (np.diff(instant) == 0) & np.diff(places[row], axis=0).any(1)
    clashes = np.isin(np.arange(len(table)), row[1:][repeats])
    table.refuse(clashes, lambda at: f"node {names[codes[at]]!r} is in two places at once")
    tracks = np.full((len(names) * timeline.count, 2), np.nan)
    cells, firsts = np.unique(cell, return_index=True)
    tracks[cells] = places[row[firsts]]
    nodes = node_rows(table.rows(np.unique(codes, return_index=True)[1]), *times.columns)
    return list(zip(nodes, tracks.reshape(len(names), timeline.count, 2), strict=True))


def _placed(node: Node, track: Floats) -> Node:
    if not len(known := np.flatnonzero(~np.isnan(track[:, 0]))):
        return node  # first seen after the last epoch that is kept
    track = track[known[np.maximum(np.searchsorted(known, range(len(track)), "right") - 1, 0)]]
    x, y = (track[0] if (track == track[0]).all() else track.T).tolist()
    return (
        replace(node, position=None, degrees=(x, y))
        if node.degrees
        else replace(node, position=(x, y))
    )
