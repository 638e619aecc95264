"""Rule (7): the volume on a channel in each link's interference set."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from rsp.checker.grouping import distinct, opens_run
from rsp.checker.records import SLACK, Floats, Ints, Records, ints
from rsp.checker.verdict import Violation
from rsp.data.schema import Interference

_MOST_PAIRS = 4_000_000  # of a load and a link or node, held at one time


def overloaded_sets(
    records: Records, epoch: Ints, link: Ints, channel: Ints, volume: Floats
) -> Iterator[Violation]:
    """The loads must come in the order of their epochs."""
    rule = records.instance.interference
    if not isinstance(rule, Interference):
        return
    # No set carries more than the whole network does on that channel.
    channels = records.num_channels
    bands, band = distinct(epoch * channels + channel, records.epochs * channels)
    smallest = np.fmin.reduce(records.nominal, axis=0)
    matters = np.bincount(band, volume)[band] > smallest[channel] * SLACK
    if records.exists is not None:
        matters &= records.exists[link, epoch]
    epoch, link, band, volume = (column[matters] for column in (epoch, link, band, volume))

    listeners = _Listeners(records, rule)
    for part in _whole_epochs(epoch, _MOST_PAIRS // len(records.nominal) + 1):
        hearing, row = listeners.of(link[part], epoch[part])
        first, last = band[part].min(), band[part].max()
        shape = (last - first + 1, hearing.shape[0])
        heard = sparse.csr_array((volume[part], (band[part] - first, row)), shape) @ hearing
        yield from _past_capacity(records, bands[first : last + 1], heard)


def _whole_epochs(epoch: Ints, size: int) -> Iterator[slice]:
    """Parts of about `size` loads."""
    starts = np.flatnonzero(opens_run(epoch))
    cuts = starts[opens_run(starts // size)].tolist()
    return (slice(*ends) for ends in pairwise([*cuts, len(epoch)]))


def _past_capacity(records: Records, bands: Ints, heard: sparse.csr_array) -> Iterator[Violation]:
    """`heard[n, link]` is the volume in the link's set, in the epoch and channel `bands[n]`."""
    instance = records.instance
    epoch, channel = (each[_rows(heard)] for each in np.divmod(bands, records.num_channels))
    capacity = records.nominal[heard.indices, channel]
    over = np.flatnonzero(heard.data > capacity * SLACK)
    for entry in over[np.lexsort((heard.indices[over], channel[over], epoch[over]))].tolist():
        link = instance.links[heard.indices[entry]]
        yield Violation(
            "interference",
            int(epoch[entry]) + 1,
            f"the set of link {link.from_node!r} - {link.to_node!r} carries "
            f"{heard.data[entry]:.12g} on channel {instance.channels[channel[entry]]!r}, "
            f"over {capacity[entry]:.12g}",
        )


class _Listeners:
    """Finds the links whose interference set holds a given one."""

    def __init__(self, records: Records, rule: Interference) -> None:
        self._records, self._rule = records, rule

    def of(self, link: Ints, epoch: Ints) -> tuple[sparse.csr_array, Ints]:
        """A matrix [row, listening link], and the row of each of these links in its epoch."""
        records, rule, row = self._records, self._rule, np.arange(len(link))
        if records.exists is None and (rule.range is None or records.places.shape[1] == 1):
            link, row = distinct(link, len(records.nominal))
            epoch = np.zeros_like(link)
        if rule.sets is not None:
            return self._existing(self._listed_in[link], epoch), row
        near = self._ends(link) if rule.range is None else self._within_range(link, epoch)
        touching = self._existing(near @ self._links_at, epoch)
        for _ in range(rule.hops or 0):
            reached = touching.nnz
            touching = self._existing(touching @ self._all_ends @ self._links_at, epoch)
            if touching.nnz == reached:
                break
        return touching, row

    def _existing(self, links: sparse.csr_array, epoch: Ints) -> sparse.csr_array:
        if (exists := self._records.exists) is not None:
            links.data &= exists[links.indices, epoch[_rows(links)]]
            links.eliminate_zeros()
        return links

    def _ends(self, link: Ints) -> sparse.csr_array:
        """[n, node]"""
        records = self._records
        nodes = np.column_stack((records.from_node[link], records.to_node[link])).ravel()
        entries = (np.ones(len(nodes), dtype=bool), nodes, np.arange(0, len(nodes) + 1, 2))
        return sparse.csr_array(entries, shape=(len(link), len(records.node)))

    @cached_property
    def _all_ends(self) -> sparse.csr_array:
        return self._ends(np.arange(len(self._records.nominal)))

    @cached_property
    def _links_at(self) -> sparse.csr_array:
        return self._all_ends.T.tocsr()

    def _within_range(self, link: Ints, epoch: Ints) -> sparse.csr_array:
        """[n, node]: the nodes near either end of each link."""
        records, reach = self._records, (self._rule.range or 0.0) * SLACK
        places = np.broadcast_to(records.places, (2, records.epochs, len(records.node)))
        size, blocks = _MOST_PAIRS // len(records.node) + 1, []
        for first in range(0, len(link), size):
            when, links = epoch[first : first + size], link[first : first + size]
            near = [
                np.hypot(*(places[:, when] - places[:, when, end[links], None])) <= reach
                for end in (records.from_node, records.to_node)
            ]
            blocks.append(sparse.csr_array(near[0] | near[1]))
        return sparse.vstack(blocks, format="csr")

    @cached_property
    def _listed_in(self) -> sparse.csr_array:
        """[link, link whose set it is in]"""
        records, count = self._records, len(self._records.nominal)
        pairs = [(link, link) for link in range(count)]
        for entry in self._rule.sets or ():
            owner = records.link(entry.from_node, entry.to_node)
            pairs += [(records.link(*member), owner) for member in entry.links]
        members, owners = ints(pairs).T
        return sparse.csr_array(
            (np.ones(len(pairs), dtype=bool), (members, owners)), (count, count)
        )


def _rows(matrix: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
