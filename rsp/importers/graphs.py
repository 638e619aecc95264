"""GraphML, GML, node-link JSON, NetJSON, and networkx graphs."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any
from xml.etree.ElementTree import Element, tostring

import networkx as nx

from rsp.errors import InputError
from rsp.importers.columns import VOCABULARY, to_flag
from rsp.importers.notes import log, some
from rsp.importers.parts import Link, Node, Parts, Point, canonical_id
from rsp.io.decimals import to_number

_GRAPHML = "{http://graphml.graphdrawing.org/xmlns}"
_NESTED_ATTRIBUTES = ("properties", "location", "graphics", "position")

Attributes = Mapping[Any, Any]


def from_networkx(graph: nx.Graph, label: str) -> Parts:
    node_default, edge_default = (graph.graph.get(f"{k}_default", {}) for k in ("node", "edge"))
    nodes = [(node, node_default | data) for node, data in graph.nodes(data=True)]
    links = [(tail, head, edge_default | data) for tail, head, data in graph.edges(data=True)]
    return _parts(label, nodes, links, graph.is_directed())


def from_graphml(root: Element, label: str) -> Parts:
    """`root` has passed the guard against XML bombs, which networkx lacks."""
    for element in root.iter():
        element.tag = element.tag if "{" in element.tag else _GRAPHML + element.tag
    if (graphs := len(root.findall(f"{_GRAPHML}graph"))) != 1:
        raise InputError(f"holds {graphs} graphs, not one")
    declared = [node.get("id") for node in root.iter(f"{_GRAPHML}node")]
    edges = list(root.iter(f"{_GRAPHML}edge"))
    for number, edge in enumerate(edges):
        if not (edge.get("source") and edge.get("target")):
            raise InputError(f"edge {number + 1} lacks its source or target")
        edge.set("id", str(number))  # networkx keeps one of the parallel edges that share an id
    with _networkx_faults("GraphML"):
        graph = nx.parse_graphml(tostring(root, encoding="unicode"), force_multigraph=True)
    if not all(node in graph for node in declared) or len(graph.edges) != len(edges):
        raise InputError("has nested graphs or nodes without an id, which would be lost")
    parts = from_networkx(graph, label)
    # networkx adds the ends of dangling edges as nodes, and merges repeated nodes.
    by_id = {node.id: node for node in parts.nodes}
    parts.nodes = [by_id[canonical_id(node)] for node in declared]
    return parts


def from_gml(text: str, label: str) -> Parts:
    """Nodes go by their labels if each has its own, and otherwise by their ids."""
    # Many published files have parallel edges without saying so, which networkx refuses.
    text = re.sub(r"(?m)^([^\"#\n]*?\bgraph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    with _networkx_faults("GML"):
        graph = nx.parse_gml(text, label=None)
    labels = {node: str(name) for node, name in graph.nodes(data="label", default="") if name != ""}
    if len(set(labels.values())) == len(graph):
        graph = nx.relabel_nodes(graph, labels)
    elif labels:
        log.warning("%s: labels are missing or repeated, so nodes go by their ids", label)
    return from_networkx(graph, label)


def from_node_link(data: dict[str, Any], label: str) -> Parts:
    """NetJSON too. Read directly: networkx would merge parallel links and hide dangling ones."""
    if data.get("type") == "NetworkCollection":
        if len(graphs := _objects(data, "collection")) != 1:
            raise InputError(f"the collection holds {len(graphs)} graphs, not one")
        data = graphs[0]
    if ("links" in data) == ("edges" in data):
        raise InputError("is no topology: it needs 'nodes', and either 'links' or 'edges'")
    # D3 names no ids, and its links count nodes from 0.
    nodes = [(node.get("id", n), node) for n, node in enumerate(_objects(data, "nodes"))]
    links = _objects(data, "links" if "links" in data else "edges")
    ends = [
        (link.get("source", link.get("from")), link.get("target", link.get("to")), link)
        for link in links
    ]
    return _parts(label, nodes, ends, to_flag(data.get("directed") or False))


def _objects(data: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = data.get(key)
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{key!r} must be a list of objects")
    return items


@contextmanager
def _networkx_faults(format_name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and untyped keys, which lose no link
            yield
    except RecursionError:
        raise InputError("the data is nested too deeply") from None
    except (nx.NetworkXError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"not valid {format_name}: {error!s:.200}") from None


def _parts(
    label: str,
    nodes: Sequence[tuple[Any, Attributes]],
    links: Sequence[tuple[Any, Any, Attributes]],
    directed: bool,
) -> Parts:
    parts, problems = Parts(), []
    for number, (node, attributes) in enumerate(nodes, 1):
        try:
            parts.nodes.append(_node(f"{label}: node {number}", _id(node), _known(attributes)))
        except InputError as error:
            problems.append(f"node {node!r:.60}: {error}")
    for number, (tail, head, attributes) in enumerate(links, 1):
        try:
            known = _known(attributes)
            one_way = to_flag(known.get("directed", directed))
            capacity = _number(known, "capacity")
            parts.links.append(
                Link(f"{label}: link {number}", _id(tail), _id(head), one_way, capacity)
            )
        except InputError as error:
            problems.append(f"link from {tail!r:.60} to {head!r:.60}: {error}")
    if problems:
        raise InputError(problems)
    _tell_unused(label, (attributes for *_, attributes in links))
    return parts


def _id(node: Any) -> str:
    """A grid graph's nodes are tuples, which JSON holds as lists."""
    return canonical_id(str(tuple(node)) if isinstance(node, tuple | list) else node)


def _known(attributes: Attributes) -> dict[str, Any]:
    """Attributes by the names of table columns, with those that other programs nest."""
    flat = dict(attributes)
    for group in _NESTED_ATTRIBUTES:
        if isinstance(inner := flat.get(group), dict):
            flat = inner | flat
    return {
        VOCABULARY.column(key) or key: value
        for key, value in flat.items()
        if value is not None and not (isinstance(value, str) and not value)
    }


def _node(where: str, node_id: str, known: dict[str, Any]) -> Node:
    if (pos := known.get("pos")) is not None:
        place = pos.strip("()[]! ").split(",") if isinstance(pos, str) else pos
        if not isinstance(place, Iterable) or len(values := list(place)) not in (2, 3):
            raise InputError(f"pos: must be two numbers, got {pos!r:.60}")
        known = {"x": values[0], "y": values[1]} | known
    name = str(known.get("label", node_id))
    position, degrees = _point(known, "x", "y"), _point(known, "longitude", "latitude")
    return Node(where, node_id, position, degrees, {} if name == node_id else {"label": name})


def _point(known: dict[str, Any], across: str, up: str) -> Point | None:
    first, second = _number(known, across), _number(known, up)
    if first is not None and second is not None:
        return first, second
    if first is not None or second is not None:
        raise InputError(f"a position needs both {across} and {up}")
    return None


def _number(known: dict[str, Any], key: str) -> float | None:
    value = known.get(key)
    if value is None or (key == "capacity" and isinstance(value, Real) and value == float("inf")):
        return None
    try:
        return to_number(value, None if "," in str(value) else ".")
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _tell_unused(label: str, records: Iterable[Attributes]) -> None:
    keys = {str(key) for record in records for key in record} - {"key"}
    if unused := sorted(key for key in keys if VOCABULARY.column(key) is None):
        log.info("%s: link attributes not used: %s", label, some(map(repr, unused)))
