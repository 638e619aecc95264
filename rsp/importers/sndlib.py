"""SNDlib networks, in the native format and in XML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element

from rsp.errors import InputError
from rsp.importers.notes import log, warn_of
from rsp.importers.parts import Demand, Link, Matrix, Node, Parts, canonical_id, stated
from rsp.io.decimals import to_number

_WORD = r"([^\s()]+)"
_PAIR = rf"\(\s*{_WORD}\s+{_WORD}\s*\)"
_LINES = {
    "NODES": re.compile(rf"{_WORD}(?:\s*{_PAIR})?(?:\s*\(\s*\))*"),
    "LINKS": re.compile(rf"{_WORD}\s*{_PAIR}\s*{_WORD}(?:\s+[^\s()]+){{3}}\s*\([^()]*\)"),
    "DEMANDS": re.compile(rf"{_WORD}\s*{_PAIR}\s*{_WORD}\s+{_WORD}\s+{_WORD}"),
}
_SHAPES = {
    "NODES": "id ( longitude latitude )",
    "LINKS": "id ( source target ) capacity cost cost cost ( modules )",
    "DEMANDS": "id ( source target ) unit value length",
}


def from_native(text: str, label: str) -> Parts:
    parts, limited = Parts(), []
    for section, number, line in _entries(text, label):
        where = f"{label}: line {number}"
        if not (match := _LINES[section].fullmatch(line)):
            raise InputError(f"line {number}: must have the form {_SHAPES[section]}")
        name, first, second, *values = match.groups()
        try:
            if section == "NODES":
                parts.nodes.append(_node(where, name, first, second))
            elif section == "LINKS":
                parts.links.append(_link(where, first, second, values[0]))
            else:
                parts.demands.append(_demand(where, name, first, second, *values[:2]))
                limited += [name] if values[2].upper() != "UNLIMITED" else []
        except InputError as error:
            raise InputError(error.problems, f"line {number}") from None
    # The format calls them longitude and latitude, but many files hold pixels there.
    places = [node.position for node in parts.nodes if node.position]
    geographic = all(abs(x) <= 180 and abs(y) <= 90 for x, y in places)
    time = re.search(r"(?m)^\s*time\s*=(.*)", text)
    return _finished(parts, label, geographic, limited, time[1].strip() if time else "")


def _entries(text: str, label: str) -> Iterator[tuple[str, int, str]]:
    """The section, number and text of each line that describes a node, link or demand."""
    section, depth = "", 0
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.partition("#")[0].strip()
        if not line or line.startswith("?"):
            continue
        if depth == 0:
            if not (opening := re.fullmatch(r"(\w+)\s*\(\s*\)?", line)):
                raise InputError(f"line {number}: expected a section such as NODES (")
            section = opening[1].upper()
        elif section in _LINES and line != ")":
            yield section, number, line
        elif section == "ADMISSIBLE_PATHS" and line != ")":
            log.warning("%s: admissible paths are not used; a demand may take any path", label)
            section = ""
        depth += line.count("(") - line.count(")")
    if depth:
        raise InputError("the last section is never closed; the file may be cut short")


def from_xml(root: Element, label: str) -> Parts:
    parts, limited = Parts(), []
    for kind in ("node", "link", "demand"):
        for number, item in enumerate(root.iterfind(f".//{{*}}{kind}s/{{*}}{kind}"), 1):
            where, name = f"{label}: {kind} {number}", item.get("id", "")
            ends = _text(item, "source"), _text(item, "target")
            try:
                if kind == "node":
                    place = _text(item, "coordinates", "x"), _text(item, "coordinates", "y")
                    parts.nodes.append(_node(where, name, *place))
                elif kind == "link":
                    capacity = _text(item, "preInstalledModule", "capacity")
                    parts.links.append(_link(where, *ends, capacity or "0"))
                else:
                    unit, value = _text(item, "routingUnit") or "1", _text(item, "demandValue")
                    parts.demands.append(_demand(where, name, *ends, unit, value))
                    limited += [name] if _text(item, "maxPathLength") else []
            except InputError as error:
                raise InputError(error.problems, f"{kind} {number}") from None
    if root.find(".//{*}admissiblePath") is not None:
        log.warning("%s: admissible paths are not used; a demand may take any path", label)
    geographic = root.find(".//{*}nodes[@coordinatesType='geographical']") is not None
    return _finished(parts, label, geographic, limited, _text(root, "meta", "time"))


def _text(element: Element, *tags: str) -> str:
    return element.findtext("/".join(f"{{*}}{tag}" for tag in tags), "").strip()


def _node(where: str, name: str, x: str | None, y: str | None) -> Node:
    return Node(where, canonical_id(name), (to_number(x), to_number(y)) if x or y else None)


def _link(where: str, source: str, target: str, installed: str) -> Link:
    ends = canonical_id(source), canonical_id(target)
    return Link(where, *ends, keys=stated(capacity=to_number(installed) or None))


def _demand(where: str, name: str, source: str, target: str, unit: str, value: str) -> Demand:
    """The value counts routing units."""
    ends = canonical_id(source), canonical_id(target)
    return Demand(where, *ends, to_number(unit) * to_number(value), canonical_id(name))


def _finished(parts: Parts, label: str, geographic: bool, limited: list[str], time: str) -> Parts:
    if geographic:
        for node in parts.nodes:
            node.position, node.degrees = None, node.position
    if bare := sum("capacity" not in link.keys for link in parts.links):
        log.warning(
            "%s: %d of %d links have no installed capacity, so they get --capacity or no limit",
            label,
            bare,
            len(parts.links),
        )
    warn_of(f"{label}: limits on path length are not used", map(repr, limited))
    return replace(
        parts, demands=[], matrices=[Matrix(label, parts.demands, time, bool(parts.links))]
    )
