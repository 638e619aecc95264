"""Check raw instance data, and report all its problems at once."""

from collections.abc import Container, Iterator
from numbers import Real
from typing import Any

from pydantic import ValidationError

from rsp.data import limits
from rsp.data.messages import describe
from rsp.data.schema import FORMAT_VERSION, Document, id_text, whole_number
from rsp.errors import InputError, suggestion

_MOST_SUGGESTIONS = 20  # each one compares against every known id


def validate(data: Any) -> Document:
    """The document that `data` describes; raises InputError with every problem found."""
    if not isinstance(data, dict):
        raise InputError("top level: an instance must be an object with keys such as 'nodes'")
    version = whole_number(data.get("version"))
    if version is not None and version > 2:
        raise InputError(
            f"version: format version {version} is newer than this rsp, which reads version "
            f"{FORMAT_VERSION}; upgrade rsp"
        )
    if too_large := list(_size_problems(data)):
        raise InputError(too_large)
    problems = _References(data).problems
    try:
        document = Document.model_validate(data)
    except ValidationError as error:
        raise InputError([*describe(error, Document), *problems]) from None
    if problems:
        raise InputError(problems)
    return document


def _items(value: object) -> list[Any] | tuple[Any, ...]:
    return value if isinstance(value, list | tuple) else ()


def _records(data: dict[str, Any], key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for index, record in enumerate(_items(data.get(key))):
        if isinstance(record, dict):
            yield f"{key}[{index}]", record


def _size_problems(data: dict[str, Any]) -> Iterator[str]:
    nodes, links, demands = (len(_items(data.get(key))) for key in ("nodes", "links", "demands"))
    listed_channels = len(_items(data.get("channels")))
    sizes = [
        ("nodes", nodes, limits.NODES),
        ("links", links, limits.LINKS),
        ("demands", demands, limits.DEMANDS),
        ("channels", listed_channels, limits.CHANNELS),
    ]
    channels = whole_number(data.get("channels")) or listed_channels
    epochs = whole_number(data.get("epochs")) or 0
    # The schema reports a count that is out of range by itself, among the other problems.
    if 0 < channels <= limits.CHANNELS and 0 < epochs <= limits.EPOCHS:
        widest = "links" if links >= nodes else "nodes"
        sizes += [
            ("links x channels", links * channels, limits.LINK_CHANNELS),
            (f"{widest} x channels x epochs", max(links, nodes) * channels * epochs, limits.CELLS),
            ("demands x epochs", demands * epochs, limits.ROUTES),
        ]
    for what, size, limit in sizes:
        if size > limit:
            yield f"{what}: {size:,} is past the limit of {limit:,}"


class _References:
    """Checks between fields. It skips values of the wrong shape, which the schema reports."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.problems: list[str] = []
        self._data = data
        self._epochs = whole_number(data.get("epochs"))
        self._channels = self._channel_ids()
        self._nodes = self._unique_ids("nodes") if "nodes" in data else None
        self._arcs: dict[tuple[str, str], str] = {}
        self._check_costs()
        self._check_capacity("capacity", data.get("capacity"))
        self._check_positions()
        self._check_links()
        self._check_primary_users()
        self._check_outages()
        self._check_demands()
        self._check_interference()

    def _add(self, where: str, problem: str) -> None:
        self.problems.append(f"{where}: {problem}")

    def _channel_ids(self) -> dict[str, str] | None:
        channels = self._data.get("channels")
        count = whole_number(channels)
        if count is not None and 0 < count <= limits.CHANNELS:
            channels = list(range(1, count + 1))
        listed = ((f"channels[{index}]", value) for index, value in enumerate(_items(channels)))
        return self._without_repeats(listed) or None

    def _unique_ids(self, key: str) -> dict[str, str]:
        records = _records(self._data, key)
        return self._without_repeats((f"{where}.id", item.get("id")) for where, item in records)

    def _without_repeats(self, ids: Iterator[tuple[str, object]]) -> dict[str, str]:
        first_seen: dict[str, str] = {}
        for where, value in ids:
            text = id_text(value)
            if text is not None and first_seen.setdefault(text, where) != where:
                self._add(where, f"duplicate id {text!r}, first given at {first_seen[text]}")
        return first_seen

    def _known(self, where: str, value: Any, kind: str, ids: dict[str, str] | None) -> str | None:
        text = id_text(value)
        if text is None or ids is None or text in ids:
            return text
        hint = suggestion(text, ids) if len(self.problems) < _MOST_SUGGESTIONS else ""
        self._add(where, f"unknown {kind} {text!r}{hint}")
        return None

    def _all_known(self, where: str, values: Any, kind: str, ids: dict[str, str] | None) -> None:
        for index, value in enumerate(_items(values)):
            self._known(f"{where}[{index}]", value, kind, ids)

    def _ends(self, where: str, record: dict[str, Any], keys: tuple[str, str]) -> Any:
        first = self._known(f"{where}.{keys[0]}", record.get(keys[0]), "node", self._nodes)
        second = self._known(f"{where}.{keys[1]}", record.get(keys[1]), "node", self._nodes)
        if first is None or second is None:
            return None
        if first == second:
            self._add(where, f"{keys[0]} and {keys[1]} are the same node, {first!r}")
            return None
        return first, second

    def _known_link(self, where: str, record: dict[str, Any]) -> str | None:
        ends = self._ends(where, record, ("from", "to"))
        if ends and ends not in self._arcs:
            self._add(where, f"there is no link from {ends[0]!r} to {ends[1]!r}")
        return self._arcs.get(ends)

    def _check_epochs(self, where: str, values: object) -> None:
        for index, value in enumerate(_items(values)):
            epoch = whole_number(value)
            if epoch and self._epochs and epoch > self._epochs > 0:
                self._add(f"{where}[{index}]", f"epoch {epoch} is past the last, {self._epochs}")

    def _check_costs(self) -> None:
        costs = self._data.get("costs")
        if isinstance(costs, dict):
            link, channel = costs.get("link"), costs.get("channel")
            if isinstance(link, Real) and isinstance(channel, Real) and link < channel:
                self._add(
                    "costs.channel",
                    f"a channel change ({channel}) must not cost more than costs.link ({link})",
                )

    def _check_capacity(self, where: str, capacity: object) -> None:
        if isinstance(capacity, dict):
            self._without_repeats((f"{where}[{channel!r}]", channel) for channel in capacity)
            for channel in capacity:
                self._known(where, channel, "channel", self._channels)

    def _check_positions(self) -> None:
        for where, node in _records(self._data, "nodes"):
            if (node.get("x") is None) != (node.get("y") is None):
                self._add(where, "a position needs both x and y")

    def _check_links(self) -> None:
        for where, link in _records(self._data, "links"):
            self._check_capacity(f"{where}.capacity", link.get("capacity"))
            if not (ends := self._ends(where, link, ("from", "to"))):
                continue
            for arc in [ends] if link.get("directed") is True else [ends, ends[::-1]]:
                first = self._arcs.setdefault(arc, where)
                if first != where:
                    self._add(
                        where, f"duplicate link: {first} already joins {arc[0]!r} to {arc[1]!r}"
                    )
                    break

    def _check_primary_users(self) -> None:
        self._unique_ids("primary_users")
        for where, user in _records(self._data, "primary_users"):
            self._known(f"{where}.channel", user.get("channel"), "channel", self._channels)
            self._all_known(f"{where}.nodes", user.get("nodes"), "node", self._nodes)
            self._check_epochs(f"{where}.active", user.get("active"))

    def _check_outages(self) -> None:
        for where, outage in _records(self._data, "outages"):
            self._known_link(where, outage)
            self._all_known(f"{where}.channels", outage.get("channels"), "channel", self._channels)
            self._check_epochs(f"{where}.epochs", outage.get("epochs"))

    def _check_demands(self) -> None:
        self._unique_ids("demands")
        for where, demand in _records(self._data, "demands"):
            self._ends(where, demand, ("source", "target"))

    def _check_interference(self) -> None:
        rule = self._data.get("interference")
        if not isinstance(rule, dict):
            return
        if sum(rule.get(key) is not None for key in ("hops", "range", "sets")) != 1:
            self._add("interference", "give exactly one of hops, range and sets")
        if rule.get("range") is not None:
            nodes = _records(self._data, "nodes")
            if unplaced := [where for where, node in nodes if node.get("x") is None]:
                self._add(
                    "interference.range",
                    f"needs every node's x and y; {len(unplaced)} lack them, first {unplaced[0]}",
                )
        owners: set[str] = set()
        for where, entry in _records(rule, "sets"):
            owners.add(self._check_set(f"interference.{where}", entry, owners) or "")

    def _check_set(self, where: str, entry: dict[str, Any], owners: Container[str]) -> str | None:
        owner = self._known_link(where, entry)
        if owner and owner in owners:
            self._add(where, f"duplicate set: {owner} already has one")
        for index, pair in enumerate(_items(entry.get("links"))):
            if len(_items(pair)) == 2:
                self._known_link(f"{where}.links[{index}]", {"from": pair[0], "to": pair[1]})
        return owner
