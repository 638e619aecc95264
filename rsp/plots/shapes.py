"""The geometry of the map: primary users' areas, their channels, and bundles of routes."""

from collections import defaultdict

import numpy as np
from matplotlib.path import Path

from rsp.data.network import Floats, Ints

_WIDEST_BUNDLE = 4  # lines
_TURN = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_CIRCLE = np.column_stack((np.cos(_TURN), np.sin(_TURN)))


def area_shapes(places: Floats, link_ends: Ints, nodes: Ints, margin: float) -> list[Floats]:
    """Polygons round some nodes: one if it would hold no other node, else one for each link."""
    hull = _rounded_hull(places[nodes], margin)
    if not Path(hull).contains_points(np.delete(places, nodes, axis=0)).any():
        return [hull]
    inner = link_ends[np.isin(link_ends, nodes).all(axis=1)]
    discs = [places[node] + margin * _CIRCLE for node in nodes]
    return discs + [_rounded_hull(places[ends], margin / 2) for ends in inner]


def _rounded_hull(points: Floats, margin: float) -> Floats:
    from scipy.spatial import ConvexHull

    cloud = ((points - points[0])[:, None] / margin + _CIRCLE).reshape(-1, 2)
    return points[0] + margin * cloud[ConvexHull(cloud).vertices]


def slice_marker(index: int, count: int) -> Path:
    """One of a disc's equal slices, clockwise from the top."""
    if count == 1:
        return Path.unit_circle()
    angles = 2 * np.pi * np.linspace(index, index + 1, 12) / count
    outline = [(0, 0), *zip(np.sin(angles), np.cos(angles), strict=True), (0, 0)]
    # Matplotlib scales a marker to its farthest vertex, so an undrawn one fixes the radius.
    codes = [Path.MOVETO, Path.MOVETO, *[Path.LINETO] * len(angles), Path.CLOSEPOLY]
    return Path([(1, 1), *outline], codes)


def side_by_side(places: Floats, ends: list[tuple[int, int]], step: float) -> tuple[Floats, Floats]:
    """Segments [line, end, 2] moved apart where they share a link, and how much each must thin."""
    pairs, offset, count = _bundles(ends)
    thinning = np.minimum(1, _WIDEST_BUNDLE / count)
    segments = places[pairs]
    along = segments[:, 1] - segments[:, 0]
    angle = np.arctan2(along[:, 1], along[:, 0])
    across = step * thinning * offset * np.array([-np.sin(angle), np.cos(angle)])
    return segments + across.T[:, None], thinning


def staggered_middles(segments: Floats, ends: list[tuple[int, int]], step: float) -> Floats:
    """[line, 2]: the middles, moved `step` apart along the link where lines share one."""
    _, offset, count = _bundles(ends)
    along = segments[:, 1] - segments[:, 0]
    lengths = np.maximum(np.linalg.norm(along, axis=1), step)
    shares = offset * np.minimum(step / lengths, 0.6 / count)
    return segments.mean(axis=1) + shares[:, None] * along


def _bundles(ends: list[tuple[int, int]]) -> tuple[Ints, Floats, Floats]:
    """Each line's ends in rising order, its offset in its bundle, and the bundle's size."""
    pairs = np.sort(np.array(ends, dtype=np.int64).reshape(-1, 2), axis=1)
    sharing = defaultdict(list)
    for line, (first, second) in enumerate(pairs.tolist()):
        sharing[first, second].append(line)
    offset, count = np.zeros(len(pairs)), np.ones(len(pairs))
    for lines in sharing.values():
        offset[lines], count[lines] = np.arange(len(lines)) - (len(lines) - 1) / 2, len(lines)
    return pairs, offset, count
