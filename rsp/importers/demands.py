"""Demands from files and options."""

from collections.abc import Collection, Iterable
from typing import Any

from rsp.errors import InputError
from rsp.importers.activity import free_ids, unknown_nodes
from rsp.importers.notes import log, warn_of
from rsp.importers.parts import Demand, Link, Parts, canonical_id
from rsp.io.decimals import to_number


def settle_pairs(parts: Parts, has_range: bool) -> None:
    """Sources and targets alone are the links if nothing else gives any, and else demands."""
    has_links = has_range or bool(parts.links)
    fix = "to choose, put 'links' or 'demands' in its name, or add a column 'capacity' or 'volume'"
    if len(parts.pairs) > 1 and not has_links:
        raise InputError(f"{label}: may hold links or demands; {fix}" for label in parts.pairs)
    for label, pairs in parts.pairs.items():
        if has_links:
            log.warning("%s: read as demands, since the links come from elsewhere; %s", label, fix)
            parts.demands += pairs
        else:
            log.info("%s: read as links", label)
            parts.links += [Link(pair.where, pair.source, pair.target) for pair in pairs]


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


def demand_records(demands: list[Demand], nodes: Collection[str]) -> list[dict[str, Any]]:
    """Traffic matrices list zeros and a node's traffic to itself, which need no route."""
    problems = unknown_nodes(
        [(d.where, end) for d in demands for end in (d.source, d.target)], nodes
    )
    problems += [f"{d.where}: volume: must not be negative" for d in demands if d.volume < 0]
    first_with_id: dict[str, Demand] = {}
    for demand in demands:
        if demand.id and (first := first_with_id.setdefault(demand.id, demand)) is not demand:
            problems.append(f"{demand.where}: the id {demand.id!r} is also at {first.where}")
    if problems:
        raise InputError(problems)
    warn_of("demands with no volume, left out", (d.where for d in demands if not d.volume))
    idle = (d.where for d in demands if d.volume and d.source == d.target)
    warn_of("demands from a node to itself, left out", idle)
    fresh = free_ids("d", first_with_id)
    return [
        {"id": d.id or next(fresh), "source": d.source, "target": d.target, "volume": d.volume}
        | {"meta": d.meta}
        for d in demands
        if d.volume and d.source != d.target
    ]
