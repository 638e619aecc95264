"""Grouping by whole-number keys, from 0 up to some `space`: by counting if that is small."""

import numpy as np

from rsp.checker.records import Floats, Ints


def _is_dense(keys: Ints, space: int) -> bool:
    return space <= 4 * len(keys) + 4096


def distinct(keys: Ints, space: int) -> tuple[Ints, Ints]:
    """The keys that occur, in rising order, and the place of each key among them."""
    if not _is_dense(keys, space):
        return np.unique(keys, return_inverse=True)
    occurs = np.zeros(space, dtype=bool)
    occurs[keys] = True
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[keys]


def totals(keys: Ints, amounts: Floats, space: int) -> tuple[Ints, Floats]:
    """The keys whose amounts have a positive sum, in rising order, and those sums."""
    if _is_dense(keys, space):
        sums = np.bincount(keys, amounts)
        found = np.flatnonzero(sums > 0)
        return found, sums[found].astype(np.float64, copy=False)
    order = np.argsort(keys, kind="stable")  # the quickest on keys that are nearly in order
    starts = np.flatnonzero(opens_run(keys := keys[order]))
    sums = np.add.reduceat(amounts[order], starts)
    return keys[starts][sums > 0], sums[sums > 0].astype(np.float64, copy=False)


def opens_run(keys: Ints) -> np.ndarray:
    """Whether each key differs from the one before it."""
    opens = np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=opens[1:])
    return opens
