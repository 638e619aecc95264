"""Walk through data that is not validated yet, passing over values of the wrong shape."""

from collections.abc import Iterator
from typing import Any


def items_of(value: object) -> list[Any] | tuple[Any, ...]:
    return value if isinstance(value, list | tuple) else ()


def records_of(data: dict[str, Any], key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each object in the list under `key`, with its place, such as links[2]."""
    for index, record in enumerate(items_of(data.get(key))):
        if isinstance(record, dict):
            yield f"{key}[{index}]", record
