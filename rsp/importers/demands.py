"""Demands from options, from tables over time and from series of traffic matrices."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rsp.data import limits
from rsp.data.instance import Instance
from rsp.data.network import Floats, Ints
from rsp.errors import InputError, name_epochs
from rsp.importers.activity import free_ids, unknown_nodes
from rsp.importers.notes import log, warn_of
from rsp.importers.options import Options
from rsp.importers.parts import INSTANCE, Demand, Matrix, Parts, Record, Timed, canonical_id
from rsp.importers.tables import demand_rows
from rsp.importers.timeline import Timeline, Times, windows_of
from rsp.io.decimals import to_number
from rsp.io.times import NOT_A_TIME, to_moments
from rsp.scenarios import on_topology


def matrix_series(parts: Parts, options: Options) -> tuple[list[Demand], Times] | None:
    """The rows and times of several SNDlib files of demands. Those of one join `parts.demands`."""
    matrices = [each for each in parts.matrices if each.demands or not each.has_links]
    if (bare := [each for each in matrices if not each.has_links]) and bare != matrices:
        replaced = (each.label for each in matrices if each.has_links)
        warn_of("files of demands alone take the place of the demands in", replaced)
        matrices = bare
    if len(matrices) < 2:
        parts.demands += [demand for matrix in matrices for demand in matrix.demands]
        return None
    stamps = [re.sub(r"^(\d{8})-(\d{4})$", r"\1T\2", matrix.time) for matrix in matrices]
    moments = to_moments(stamps, options.day_first)
    is_dated = NOT_A_TIME not in moments and len(set(moments)) == len(moments)
    order = "their times" if is_dated else "the command"
    log.info("%d traffic matrices give volumes by epoch, in the order of %s", len(matrices), order)
    rows = _named_alike(matrices)
    matrix = np.repeat(np.arange(len(matrices)), [len(each.demands) for each in matrices])
    # A matrix with no demands has an epoch too, so the last rows stand for the matrices themselves.
    row, matrix = np.arange(len(rows) + len(matrices)), np.append(matrix, range(len(matrices)))
    if is_dated and options.epoch_length:
        return rows, Times("the traffic matrices", "timestamps", row, moments[matrix])
    epoch = np.argsort(np.argsort(moments))[matrix] if is_dated else matrix
    return rows, Times("the traffic matrices", "epochs", row, epoch, epoch + 1)


def _named_alike(matrices: list[Matrix]) -> list[Demand]:
    """Files may number their demands anew, so the n-th between two nodes is the same in all."""
    names: dict[tuple[str, str, int], str] = {}
    taken: set[str | None] = set()
    rows = []
    for matrix in matrices:
        seen: Counter[tuple[str, str]] = Counter()
        for demand in matrix.demands:
            seen[ends := (demand.source, demand.target)] += 1
            if (key := (*ends, seen[ends])) not in names:
                fresh = demand.id not in taken and demand.id
                names[key] = fresh or next(free_ids(f"{demand.id}.", taken))
                taken.add(names[key])
            rows.append(replace(demand, id=names[key]))
    return rows


def timed_demands(timed: Timed, timeline: Timeline) -> list[Demand]:
    return demand_series(demand_rows(timed.table, *timed.times.columns), timed.times, timeline)


def demand_series(rows: list[Demand], times: Times, timeline: Timeline) -> list[Demand]:
    """Rows with one id are one demand. So are those with no id and the same ends, but for windows.

    A demand is idle where it has no row. An epoch with several matrices gets their mean.
    """
    are_windows = len(times.columns) == 2 and times.stop is not None
    numbers: dict[Any, int] = {}
    firsts: list[Demand] = []
    owners = []
    for number, row in enumerate(rows):
        key = row.id or (number if are_windows else (row.source, row.target))
        owners.append(numbers.setdefault(key, len(numbers)))
        firsts += [row][: len(numbers) - len(firsts)]
        first = firsts[owners[-1]]
        if (row.source, row.target) != (first.source, first.target):
            raise InputError(f"{row.id!r} joins other nodes than at {first.where}", row.where)
        if isinstance(row.volume, list | dict):
            raise InputError("volume: must be one number in a row with a time", row.where)
    if len(firsts) * timeline.count > limits.ROUTES:
        raise InputError(f"demands x epochs is past the limit of {limits.ROUTES:,}", times.label)

    position, epoch = timeline.epochs(times)
    instant = times.start[position] if times.stop is None else epoch
    matrices = np.bincount(
        epoch[np.unique(instant, return_index=True)[1]], minlength=timeline.count
    )
    is_demand = position < len(rows)
    position, epoch, instant = position[is_demand], epoch[is_demand], instant[is_demand]
    owner = np.array(owners, dtype=np.int64)[position]
    volume = np.array([row.volume for row in rows])[position]
    volumes = np.zeros((len(firsts), timeline.count))
    if are_windows and times.by_clock:
        np.maximum.at(volumes, (owner, epoch), volume)  # windows that meet within an epoch
    else:
        _refuse_repeats(rows, position, owner, instant)
        np.add.at(volumes, (owner, epoch), volume / matrices[epoch])
    if not (are_windows or matrices.all()):
        silent = name_epochs((np.flatnonzero(matrices == 0) + 1).tolist())
        log.warning("%s: has no row for %.200s, so its demands are idle then", times.label, silent)
    return [_with_volumes(*pair, are_windows) for pair in zip(firsts, volumes, strict=True)]


def _refuse_repeats(rows: list[Demand], position: Ints, owner: Ints, instant: Ints) -> None:
    order = np.lexsort((position, instant, owner))
    repeats = np.flatnonzero((np.diff(owner[order]) == 0) & (np.diff(instant[order]) == 0))
    pairs = zip(
        position[order[repeats]].tolist(), position[order[repeats + 1]].tolist(), strict=True
    )
    if problems := [
        f"{rows[again].where}: the demand has a volume for this time at {rows[first].where}; "
        "a column 'id' tells demands apart"
        for first, again in dict.fromkeys(pairs)
    ]:
        raise InputError(problems)


def _with_volumes(demand: Demand, volumes: Floats, as_windows: bool) -> Demand:
    if as_windows and len(levels := np.unique(volumes[volumes > 0])) == 1:
        keys = {} if volumes.all() else {"during": windows_of(volumes > 0)}
        return replace(demand, volume=float(levels[0]), keys=demand.keys | keys)
    return replace(demand, volume=volumes.tolist())


def given_demands(demands: Iterable[Any]) -> list[Demand]:
    given = []
    for demand in demands:
        try:
            if not isinstance(demand, tuple | list) or len(demand) not in (2, 3):
                raise InputError(f"must be source, target and perhaps volume, got {demand!r}")
            ends = canonical_id(demand[0]), canonical_id(demand[1])
            given.append(Demand("--demand", *ends, to_number(demand[2]) if demand[2:] else 1.0))
        except InputError as error:
            raise InputError(error.problems, "--demand") from None
    return given


def random_demands(keys: Record, options: Options, links_vary: bool) -> list[Demand]:
    """Where links come and go, between nodes that can reach each other in every epoch."""
    whole = [outage for outage in keys["outages"] if "channels" not in outage]
    bare = keys | {"demands": [], "primary_users": [], "interference": "none"}
    instance = Instance.from_dict(bare | {"outages": whole})
    if links_vary and len(lasting := _always_connected(instance)) > 1:
        star = [{"from": lasting[0], "to": node} for node in lasting[1:]]
        instance = Instance.from_dict(bare | {"outages": [], "links": star})
    drawn = on_topology(
        instance, demands=options.random_demands, seed=options.seed, areas=0, cut_off="keep"
    )
    return [Demand("--random-demands", demand.source, demand.target) for demand in drawn.demands]


def _always_connected(instance: Instance) -> list[str]:
    """The largest set of nodes that share a strongly connected component in each epoch."""
    network = instance.network
    group = np.zeros(size := network.num_nodes, dtype=np.int64)
    for up in network.usable(1.0).any(axis=1)[network.arc_link].T:
        graph = sparse.csr_array((up[up], (network.tail[up], network.head[up])), shape=(size, size))
        component = csgraph.connected_components(graph, connection="strong")[1]
        group = np.unique(group * size + component, return_inverse=True)[1]
    return [instance.nodes[n].id for n in np.flatnonzero(group == np.bincount(group).argmax())]


def demand_records(demands: list[Demand], nodes: Collection[str]) -> list[Record]:
    """Traffic matrices list zeros and a node's traffic to itself, which need no route."""
    problems = unknown_nodes(
        [(d.where, end) for d in demands for end in (d.source, d.target)], nodes
    )
    problems += [f"{d.where}: volume: must not be negative" for d in demands if _negative(d)]
    first_with_id: dict[str, Demand] = {}
    for demand in demands:
        if demand.id and (first := first_with_id.setdefault(demand.id, demand)) is not demand:
            problems.append(f"{demand.where}: the id {demand.id!r} is also at {first.where}")
    if problems:
        raise InputError(problems)
    warn_of("demands with no volume, left out", (d.where for d in demands if _is_empty(d)))
    demands = [demand for demand in demands if not _is_empty(demand)]
    idle = (d.where for d in demands if d.source == d.target)
    warn_of("demands from a node to itself, left out", idle)
    fresh = free_ids("d", first_with_id)
    return [
        {"id": d.id or next(fresh), "source": d.source, "target": d.target, "volume": d.volume}
        | d.keys
        for d in demands
        if d.source != d.target
    ]


def _negative(demand: Demand) -> bool:
    return isinstance(demand.volume, float) and demand.volume < 0


def _is_empty(demand: Demand) -> bool:
    """An instance may hold a demand that is always idle, and it stays."""
    return demand.where != INSTANCE and not np.any(demand.volume)
