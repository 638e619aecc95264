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
from rsp.importers.kinds import read_table
from rsp.importers.notes import log, some
from rsp.importers.options import Options
from rsp.importers.parts import INSTANCE, Demand, Link, Node, Parts
from rsp.io.documents import parse_json
from rsp.io.instance_file import read
from rsp.io.table import BINARY_TABLE_MARKS, NoTableError, Table, read_tables, text_table
from rsp.io.text import decoded, read_bytes, unicode_encoding

_SNIFFED = 20_000
_MOST_XML_ELEMENTS = 5 * limits.LINKS
_GML = re.compile(r"(?m)^[^\"#,;\n]*?\bgraph\s*\[")
_SNDLIB = re.compile(r"(?m)^[ \t]*(\?SNDlib|(NODES|DEMANDS) *\( *$)")
_YAML_INSTANCE = re.compile(r"(?m)^format:\s*[\"']?rsp-instance")
_YAML = re.compile(r"(?:(?:#.*|---)\n+)*(?:\w+: .*\n+)*\w+: *\n+ *(?:- |\w+: )")
# A line of JSON, then a header of plain words.
_K7 = re.compile(r"\s*(\"?\{.*\}[\" \t,;]*)\n\s*(?=\"?[^\W\d].*[,;\t|])(?![^\n]*[:{])")
_UNKNOWN = (
    "no known format: {}. Known are GraphML, GML, node-link JSON, NetJSON, SNDlib, K7, rsp "
    "instances, rtl_power, hackrf_sweep, soapy_power and rtl_power_fftw recordings, and CSV, Excel "
    "or Parquet tables with a header such as id,x,y or from,to or time,src,dst,pdr"
)
_POSITION = r"[ \t]*[^\s,;]+([ \t,;]+[-+]?[\d.]+){2}[ \t]*"
_BARE_POSITIONS = re.compile(rf"(?m)^(?!{_POSITION}$|[ \t]*$)")


def read_source(source: Any, options: Options) -> Parts:
    """What a file, DataFrame, graph or instance holds. Recordings are read elsewhere."""
    if isinstance(source, Instance):
        return _told(INSTANCE, "rsp instance", _from_instance(source))
    if isinstance(source, nx.Graph):
        return _told("the graph", "networkx graph", graphs.from_networkx(source, "the graph"))
    if hasattr(source, "itertuples"):
        label = f"the DataFrame of {', '.join(map(str, source.columns[:4]))}"
        return _from_tables([Table.from_frame(source, VOCABULARY, label)], options)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"cannot import a {type(source).__name__}; give files, tables or graphs")
    path = Path(source)
    if path.is_dir() and path.suffix != ".parquet":
        raise InputError("is a folder; name the files in it", path)
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError("is a pipe or device, which cannot be read twice; save it first", path)
    if path.is_dir() or (content := read_bytes(path)).startswith(BINARY_TABLE_MARKS):
        return _from_tables(read_tables(path, VOCABULARY), options)
    text = decoded(content, path, _encoding(path, content, options.encoding))
    del content
    return _from_text(text, path, options)


def _from_text(text: str, path: Path, options: Options) -> Parts:
    label, channels = str(path), []
    if _YAML_INSTANCE.search(text, 0, _SNIFFED):
        return _told(label, "rsp instance", _from_instance(read(path)))
    try:
        if k7 := _K7.match(text[:_SNIFFED]):
            channels = _k7_channels(k7[1])
            text = "\n" * k7[0].count("\n") + text[k7.end() :]
        elif topology := _from_topology(text, path):
            return _told(label, *topology)
    except InputError as error:
        named = error.problems[0].startswith(label)
        raise InputError(error.problems, None if named else path) from None
    if options.range and text.strip() and not _BARE_POSITIONS.search(text):
        log.warning("%s: has no header, so its columns are read as id, x, y", path)
        return _from_tables([_bare_positions(text, label)], options)
    try:
        table = text_table(text, VOCABULARY, label)
    except NoTableError:
        raise InputError(_UNKNOWN.format("it is text, but no table"), path) from None
    return replace(_from_tables([table], options, "K7 trace" if k7 else ""), channels=channels)


def _k7_channels(header: str) -> list[str]:
    """Found by a pattern, since a spreadsheet quotes and splits the line's JSON."""
    listed = re.search(r"channels\W*\[([^\]]*)\]", header)
    return re.findall(r"\d+", listed[1]) if listed else []


def _encoding(path: Path, content: bytes, fallback: str | None) -> str | None:
    """None for Unicode. One `fallback` can so serve a mixture of old and new files."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([-\w]+)", content)
    try:
        content.decode(unicode_encoding(content))
    except UnicodeDecodeError as error:
        if b"\0" in content[:_SNIFFED] and error.encoding == "utf-8":
            raise InputError(_UNKNOWN.format("it is not text"), path) from None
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
        raise InputError(_UNKNOWN.format(f"its XML, <{tag:.40}>, is neither GraphML nor SNDlib"))
    if start.startswith("{") or re.match(r"\[\s*[\[{\]]", start) or path.suffix.lower() == ".json":
        data, repeated_keys = parse_json(text)
        if repeated_keys:
            raise InputError(repeated_keys)
        if not (isinstance(data, dict) and data.keys() & {"format", "nodes", "collection"}):
            raise InputError(_UNKNOWN.format("its JSON is no topology with 'nodes' and 'links'"))
        if data.get("format") == "rsp-instance":
            return "rsp instance", _from_instance(read(path))
        kind = "NetJSON" if str(data.get("type")).startswith("Network") else "node-link JSON"
        return kind, graphs.from_node_link(data, label)
    if _YAML.match(start):
        raise InputError(_UNKNOWN.format("it is YAML, but lacks 'format: rsp-instance'"))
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


def _from_tables(tables: list[Table], options: Options, kind: str = "") -> Parts:
    found = [read_table(replace(table, decimal=options.decimal), options) for table in tables]
    if not any(found):
        headings = some(f"{heading!r:.30}" for heading in tables[0].headings())
        raise InputError(_UNKNOWN.format(f"no known table header in {headings}"), tables[0].label)
    parts = Parts()
    for table, more in zip(tables, found, strict=True):
        if more:
            below = f" below {table.row_word} {table.header_row}" * (table.header_row > 1)
            parts.add(_told(table.label, kind or f"table{below}", more))
        else:
            log.warning("%s: not used, as it has no known header", table.label)
    return parts


def _from_instance(instance: Instance) -> Parts:
    """Whatever the importers do not know of a record stays in its `keys`."""
    keys = instance.to_dict()
    del keys["version"]  # what is added may need a newer one
    nodes, links, demands = (keys.pop(part) for part in ("nodes", "links", "demands"))
    return Parts(
        nodes=[
            Node(INSTANCE, n.pop("id"), (n.pop("x"), n.pop("y")) if "x" in n else None, keys=n)
            for n in nodes
        ],
        links=[
            Link(INSTANCE, k.pop("from"), k.pop("to"), k.pop("directed", False), k) for k in links
        ],
        demands=[
            Demand(INSTANCE, d.pop("source"), d.pop("target"), d.pop("volume", 1.0), d.pop("id"), d)
            for d in demands
        ],
        settings=keys,
    )


def _told(label: str, kind: str, parts: Parts) -> Parts:
    log.info("%s: %s with %s", label, kind, parts.summary())
    return parts
