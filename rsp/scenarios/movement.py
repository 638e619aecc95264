"""Nodes that move by random waypoint, and the links that come and go between them."""

import numpy as np

from rsp.data.network import Floats, Ints
from rsp.data.schema import Ranges


def random_waypoint(
    start: Floats, epochs: int, speed: float, pause: float, random: np.random.Generator
) -> Floats:
    """[epoch, 2]: go straight to a random point of the unit square, wait there, and repeat."""
    times, places = [0.0], [start]
    while times[-1] < epochs:
        waypoint = random.random(2)
        arrival = times[-1] + float(np.linalg.norm(waypoint - places[-1])) / speed
        times += [arrival, arrival + pause]
        places += [waypoint, waypoint]
    return np.column_stack(
        [np.interp(np.arange(epochs), times, axis) for axis in np.transpose(places)]
    )


def contacts(tracks: Floats, reach: float) -> tuple[Ints, list[Ints]]:
    """The sorted pairs of `tracks[node, epoch, 2]` that are ever in reach, and in which epochs."""
    from scipy.spatial import KDTree

    nodes, epochs, _ = tracks.shape
    keys = [
        KDTree(tracks[:, epoch]).query_pairs(reach, output_type="ndarray") @ [nodes, 1] * epochs
        + epoch
        for epoch in range(epochs)
    ]
    pair, epoch = np.divmod(np.sort(np.concatenate(keys)), epochs)
    pairs, first = np.unique(pair, return_index=True)
    return np.column_stack(np.divmod(pairs, nodes)), np.split(epoch, first[1:])


def during(epochs: Ints, horizon: int) -> Ranges | None:
    """Rising epochs from 0 as a file's ranges; None, which means always, if they are all."""
    if len(epochs) == horizon:
        return None
    firsts = epochs[np.diff(epochs, prepend=-2) > 1] + 1
    lasts = epochs[np.diff(epochs, append=horizon + 1) > 1] + 1
    return tuple(zip(firsts.tolist(), lasts.tolist(), strict=True))
