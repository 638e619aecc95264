"""Parse JSON and YAML into plain data, noting repeated keys and refusing bombs."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from rsp.data import limits
from rsp.data.messages import field_path
from rsp.errors import InputError

# YAML 1.2's core values, except that 007 stays text. PyYAML alone would read `no` as false,
# 010 as 8 and 1e3 as text.
_YAML_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,400})")
_YAML_FLOAT = re.compile(r"[-+]?(\.[0-9]+|(0|[1-9][0-9]*)(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_YAML_WORDS = {
    "": None, "~": None, "null": None, "true": True, "false": False,
    ".nan": float("nan"), ".inf": float("inf"), "+.inf": float("inf"), "-.inf": float("-inf"),
}  # fmt: skip
_YAML_TEXT_TAG = "tag:yaml.org,2002:str"
_TOO_DEEP = f"the data is nested more than {limits.NESTING} levels deep"


class _Objects:
    """Builds objects from key-value pairs, and remembers which of them repeat a key."""

    def __init__(self) -> None:
        self._repeats: dict[int, tuple[dict[str, Any], list[str]]] = {}

    def build(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            counts = Counter(key for key, _ in pairs)
            self._repeats[id(record)] = record, [key for key in record if counts[key] > 1]
        return record

    def problems(self, value: Any, location: tuple[str | int, ...] = ()) -> Iterator[str]:
        if not self._repeats or not isinstance(value, dict | list):
            return
        for key in self._repeats.get(id(value), (None, []))[1]:
            yield f"{field_path((*location, key))}: repeated key"
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from self.problems(item, (*location, step))


def parse_json(text: str) -> tuple[Any, list[str]]:
    """The data, and a problem for each repeated key."""
    objects = _Objects()
    try:
        data = json.loads(text, object_pairs_hook=objects.build)
        return data, list(objects.problems(data))
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{where}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError:
        raise InputError("a number has thousands of digits") from None


def parse_yaml(text: str) -> tuple[Any, list[str]]:
    """The data, and a problem for each repeated key. Tags are refused, never run."""
    import yaml

    objects = _Objects()
    try:
        events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        documents = _YamlBuilder(events, objects).documents()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        raise InputError(f"{where}not valid YAML: {getattr(error, 'problem', error)}") from None
    if len(documents) != 1:
        raise InputError(f"holds {len(documents)} YAML documents, not one")
    return documents[0], list(objects.problems(documents[0]))


class _YamlBuilder:
    """Works on the parser's events, so that depth and aliases are counted as they arrive."""

    def __init__(self, events: Iterator[Any], objects: _Objects) -> None:
        self._events = ((type(event).__name__, event) for event in events)
        self._objects = objects
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = self._aliased_values = 0

    def documents(self) -> list[Any]:
        starts = (kind for kind, _ in self._events if kind == "DocumentStartEvent")
        return [self._value(*next(self._events), depth=0) for _ in starts]

    def _value(self, kind: str, event: Any, depth: int) -> Any:
        where = f"line {event.start_mark.line + 1}"
        if depth > limits.NESTING:
            raise InputError(_TOO_DEEP)
        if kind == "AliasEvent":
            return self._alias(event.anchor, where)
        if event.tag not in (None, "!", _YAML_TEXT_TAG):
            raise InputError(f"{where}: the YAML tag {event.tag!r} is not allowed")
        values_before = self._values
        self._values += 1
        if kind == "ScalarEvent":
            value = event.value if event.style or event.tag else _yaml_scalar(event.value)
        else:
            value = self._collection(depth + 1)
            if kind == "MappingStartEvent":
                value = self._mapping(value, where)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - values_before
        return value

    def _alias(self, anchor: str, where: str) -> Any:
        if anchor not in self._anchors:
            raise InputError(f"{where}: the alias *{anchor} names no earlier value")
        value, size = self._anchors[anchor]
        self._values += size
        self._aliased_values += size
        if self._aliased_values > limits.ALIASED_YAML_VALUES:
            limit = f"{limits.ALIASED_YAML_VALUES:,} values"
            raise InputError(f"{where}: aliases expand past the limit of {limit}")
        return value

    def _collection(self, depth: int) -> list[Any]:
        items = []
        for kind, event in self._events:
            if kind.endswith("EndEvent"):
                break
            items.append(self._value(kind, event, depth))
        return items

    def _mapping(self, items: list[Any], where: str) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        pairs = []
        for key, value in zip(items[::2], items[1::2], strict=True):
            parents = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(parent, dict) for parent in parents):
                for parent in parents:
                    merged = parent | merged
            elif isinstance(key, dict | list):
                raise InputError(f"{where}: a key must be plain text")
            else:
                pairs.append((str(key), value))
        record = self._objects.build(pairs)
        record.update({key: value for key, value in merged.items() if key not in record})
        return record


def _yaml_scalar(text: str) -> Any:
    if _YAML_INTEGER.fullmatch(text):
        return int(text)
    if _YAML_FLOAT.fullmatch(text):
        return float(text)
    return _YAML_WORDS.get(text.lower(), text)


def dump_yaml(data: Any) -> str:
    """YAML that `parse_yaml` reads back unchanged."""
    import yaml

    class Dumper(yaml.SafeDumper):
        pass

    def text(dumper: Any, value: str) -> Any:
        style = None if _yaml_scalar(value) == value else '"'
        return dumper.represent_scalar(_YAML_TEXT_TAG, value, style)

    Dumper.add_representer(str, text)
    return yaml.dump(data, None, Dumper, sort_keys=False, default_flow_style=None, width=100)


def dump_json(data: dict[str, Any]) -> str:
    """JSON with one record a line."""

    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    def field(value: Any) -> str:
        if value and isinstance(value, list) and isinstance(value[0], dict):
            return "[\n" + ",\n".join(f"  {compact(item)}" for item in value) + "\n ]"
        return compact(value)

    return "{\n" + ",\n".join(f" {compact(k)}: {field(v)}" for k, v in data.items()) + "\n}\n"
