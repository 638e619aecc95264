"""What format 2 adds to format 1.

A document carries the oldest version that can hold it. So an instance that needs nothing new has
one file and one hash, whichever version it was given in.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from rsp.data.raw import records_of
from rsp.data.schema import Document, Record


class _Additions(NamedTuple):
    keys: tuple[str, ...] = ()
    lists_by_epoch: tuple[str, ...] = ()  # keys that held one number


_ADDED = {
    "costs": _Additions(keys=("use",)),
    "nodes": _Additions(keys=("radios",), lists_by_epoch=("x", "y")),
    "links": _Additions(keys=("costs", "during")),
    "demands": _Additions(keys=("during", "route"), lists_by_epoch=("volume",)),
}


def format_2_fields(data: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Each place in raw data that format 1 does not allow, and what is new there."""
    for part, added in _ADDED.items():
        alone = isinstance(data.get(part), dict)
        for where, record in [(part, data[part])] if alone else records_of(data, part):
            for key in added.keys:
                if key in record:
                    yield f"{where}.{key}", "this key"
            for key in added.lists_by_epoch:
                if isinstance(record.get(key), list | tuple):
                    yield f"{where}.{key}", "a list by epoch"


def in_oldest_version(document: Document) -> Document:
    needs_2 = any(_uses(getattr(document, part), added) for part, added in _ADDED.items())
    return document.model_copy(update={"version": 2 if needs_2 else 1})


def _uses(part: Record | tuple[Record, ...], added: _Additions) -> bool:
    records = part if isinstance(part, tuple) else (part,)
    if not records:
        return False
    defaults = {key: type(records[0]).model_fields[key].default for key in added.keys}
    return any(
        getattr(record, key) != default for key, default in defaults.items() for record in records
    ) or any(
        isinstance(getattr(record, key), tuple)
        for key in added.lists_by_epoch
        for record in records
    )
