"""An instance as a networkx graph: whole, or as it stands in one epoch."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rsp.data.graphs import PRICE_ATTRIBUTES
from rsp.data.network import Network
from rsp.data.prices import Prices
from rsp.data.schema import Document, Link, Node

if TYPE_CHECKING:
    import networkx as nx


def whole_graph(document: Document, name: str) -> "nx.DiGraph":
    import networkx as nx

    graph = nx.DiGraph(name=name)
    graph.add_nodes_from((node.id, _node_attributes(node)) for node in document.nodes)
    for link in document.links:
        graph.add_edge(link.from_node, link.to_node, **_link_attributes(link))
        if not link.directed:
            graph.add_edge(link.to_node, link.from_node, **_link_attributes(link))
    return graph


def _node_attributes(node: Node) -> dict[str, Any]:
    attributes: dict[str, Any] = {} if node.radios == 1 else {"radios": node.radios}
    if isinstance(node.x, tuple) or isinstance(node.y, tuple):
        attributes |= {"x": node.x, "y": node.y}
    if node.x is not None:
        attributes["pos"] = tuple(v[0] if isinstance(v, tuple) else v for v in (node.x, node.y))
    return attributes


def _link_attributes(link: Link) -> dict[str, Any]:
    own = {} if link.costs is None else link.costs.model_dump()  # a copy: `use` may be a dict
    attributes = {name: own.get(key) for name, key in PRICE_ATTRIBUTES.items()}
    attributes["during"] = link.during
    return {name: value for name, value in attributes.items() if value is not None}


def arcs_in_epoch(network: Network, prices: Prices, epoch: int, name: str) -> "nx.DiGraph":
    """The epoch counts from 0."""
    import networkx as nx

    graph, nodes = nx.DiGraph(name=name), list(network.node_index)
    places = network.tracks[:, epoch].tolist()
    for node, place, radios in zip(nodes, places, network.radios.tolist(), strict=True):
        graph.add_node(node, radios=radios, **({} if np.isnan(place[0]) else {"pos": tuple(place)}))
    left, use = network.epoch_capacity[:, :, epoch], prices.use[:, :, epoch]
    for arc in np.flatnonzero(left[network.arc_link].any(axis=1)).tolist():
        link = network.arc_link[arc]
        free = {name: at for name, at in network.channel_index.items() if left[link, at] > 0}
        graph.add_edge(
            nodes[network.tail[arc]],
            nodes[network.head[arc]],
            channels={name: float(left[link, at]) for name, at in free.items()},
            use_cost={name: float(use[link, at]) for name, at in free.items()},
            link_cost=float(prices.link[link]),
            channel_cost=float(prices.channel[link]),
        )
    return graph
