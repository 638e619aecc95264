"""Work out what each source is, by its content, and read it."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import networkx as nx
from defusedxml import DefusedXmlException, ElementTree

from rsp.data import limits
from rsp.data.instance import Instance
from rsp.errors import InputError
from rsp.importers import graphs, sndlib
from rsp.importers.columns import VOCABULARY
from rsp.importers.notes import log
from rsp.importers.options import Options
from rsp.importers.parts import Demand, Link, Node, Parts
from rsp.importers.tables import reader_for, unknown_table
from rsp.io.documents import parse_json
from rsp.io.instance_file import read
from rsp.io.table import BINARY_TABLE_MARKS, Table, read_tables, text_table
from rsp.io.text import read_bytes, read_text, unicode_encoding

_SNIFFED = 20_000
_MOST_XML_ELEMENTS = 5 * limits.LINKS
_GML = re.compile(r"(?m)^[^\"#,;\n]*?\bgraph\s*\[")
_SNDLIB = re.compile(r"(?m)^[ \t]*(\?SNDlib|NODES *\( *$)")
_YAML_INSTANCE = re.compile(r"(?m)^format:\s*[\"']?rsp-instance")
_POSITION = r"[ \t]*[^\s,;]+([ \t,;]+[-+]?[\d.]+){2}[ \t]*"
_BARE_POSITIONS = re.compile(rf"(?m)^(?!{_POSITION}$|[ \t]*$)")


def read_source(source: Any, options: Options) -> Parts:
    """What a file, DataFrame, graph or instance holds. Recordings are read elsewhere."""
    decimal = options.decimal
    if isinstance(source, Instance):
        return _told("the instance", "rsp instance", _from_instance(source, "the instance"))
    if isinstance(source, nx.Graph):
        return _told("the graph", "networkx graph", graphs.from_networkx(source, "the graph"))
    if hasattr(source, "itertuples"):
        label = f"the DataFrame of {', '.join(map(str, source.columns[:4]))}"
        return _from_tables([Table.from_frame(source, VOCABULARY, label)], decimal)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"cannot import a {type(source).__name__}; give files, tables or graphs")
    path = Path(source)
    if path.is_dir() and path.suffix != ".parquet":
        raise InputError("is a folder; name the files in it", path)
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError("is a pipe or device, which cannot be read twice; save it first", path)
    if path.is_dir() or (content := read_bytes(path)).startswith(BINARY_TABLE_MARKS):
        return _from_tables(read_tables(path, VOCABULARY), decimal)
    text = read_text(path, _encoding(path, content, options.encoding))
    if _YAML_INSTANCE.search(text, 0, _SNIFFED):
        return _told(str(path), "rsp instance", _from_instance(read(path), str(path)))
    try:
        if topology := _from_topology(text, path):
            return _told(str(path), *topology)
    except InputError as error:
        named = error.problems[0].startswith(str(path))
        raise InputError(error.problems, None if named else path) from None
    if options.range and text.strip() and not _BARE_POSITIONS.search(text):
        log.warning("%s: has no header, so its columns are read as id, x, y", path)
        return _from_tables([_bare_positions(text, str(path))], decimal)
    return _from_tables([text_table(text, VOCABULARY, str(path))], decimal)


def _encoding(path: Path, content: bytes, fallback: str | None) -> str | None:
    """None for Unicode. One `fallback` can so serve a mixture of old and new files."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([-\w]+)", content)
    try:
        content.decode(unicode_encoding(content))
    except UnicodeDecodeError as error:
        if fallback or declared:
            return fallback or (declared and declared[1].decode())
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line}: byte 0x{error.object[error.start]:02x} is not UTF-8 text; save the file "
            "as UTF-8, or name its code page, such as --encoding cp1252 for Western Windows",
            path,
        ) from None
    return None


def _from_topology(text: str, path: Path) -> tuple[str, Parts] | None:
    start, label = text.lstrip()[:_SNIFFED], str(path)
    if start.startswith("<"):
        root = _parse_xml(text)
        tag = root.tag.rpartition("}")[2]
        if tag == "graphml":
            return "GraphML", graphs.from_graphml(root, label)
        if tag == "network":
            return "SNDlib XML", sndlib.from_xml(root, label)
        raise InputError(f"is XML, but neither GraphML nor SNDlib: it starts with <{tag:.40}>")
    if start.startswith("{") or re.match(r"\[\s*[\[{\]]", start) or path.suffix.lower() == ".json":
        data, repeated_keys = parse_json(text)
        if repeated_keys or not isinstance(data, dict):
            raise InputError(repeated_keys or "is no topology: it needs 'nodes' and 'links'")
        if data.get("format") == "rsp-instance":
            return "rsp instance", _from_instance(read(path), label)
        kind = "NetJSON" if str(data.get("type")).startswith("Network") else "node-link JSON"
        return kind, graphs.from_node_link(data, label)
    if _SNDLIB.search(start):
        return "SNDlib", sndlib.from_native(text, label)
    return ("GML", graphs.from_gml(text, label)) if _GML.search(start) else None


def _parse_xml(text: str) -> Element:
    if text.count("<") > 2 * _MOST_XML_ELEMENTS:
        raise InputError(f"holds more than {_MOST_XML_ELEMENTS:,} XML elements")
    try:
        return ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError("declares XML entities, which are refused as unsafe") from None
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from None


def _bare_positions(text: str, label: str) -> Table:
    table = text_table("id x y\n" + re.sub("[,;]", " ", text), VOCABULARY, label)
    return replace(table, frame=table.frame.set_axis(table.frame.index - 1))


def _from_tables(tables: list[Table], decimal: str | None) -> Parts:
    if not any(map(reader_for, tables)):
        raise InputError(map(unknown_table, tables))
    parts = Parts()
    for table in tables:
        if reader := reader_for(table):
            below = f" below {table.row_word} {table.header_row}" * (table.header_row > 1)
            parts.add(_told(table.label, f"table{below}", reader(replace(table, decimal=decimal))))
        else:
            log.warning("%s: not used, as it has no known header", table.label)
    return parts


def _from_instance(instance: Instance, label: str) -> Parts:
    return Parts(
        nodes=[
            Node(label, n.id, None if n.x is None or n.y is None else (n.x, n.y), meta=n.meta or {})
            for n in instance.nodes
        ],
        links=[
            Link(label, link.from_node, link.to_node, link.directed, link.capacity, link.meta)
            for link in instance.links
        ],
        demands=[
            Demand(label, d.source, d.target, d.volume, d.id, d.meta) for d in instance.demands
        ],
        settings=instance.to_dict(),
    )


def _told(label: str, kind: str, parts: Parts) -> Parts:
    log.info("%s: %s with %s", label, kind, parts.summary())
    return parts
