"""Turn pydantic's findings into lines that name the field and the fix."""

import reprlib
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from rsp.data.schema import UNION_TAGS
from rsp.errors import MOST_PROBLEMS_SHOWN, suggestion

_PLAIN_WORDS = {
    "tuple_type": "must be a list",
    "model_type": "must be an object",
    "dict_type": "must be an object",
    "float_type": "must be a number",
    "bool_type": "must be true or false",
    "too_short": "is too short",
    "too_long": "is too long",
}


def field_path(location: Sequence[str | int]) -> str:
    """Write ("links", 2, "to") as links[2].to."""
    steps = (step for step in location if step not in UNION_TAGS)
    return "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps).removeprefix(".")


def describe(error: ValidationError, root: type[BaseModel]) -> Iterator[str]:
    """One line for each fault that validating `root` found."""
    return iter(dict.fromkeys(_lines(error, root)))


def _lines(error: ValidationError, root: type[BaseModel]) -> Iterator[str]:
    for count, fault in enumerate(error.errors(include_url=False)):
        location, kind = fault["loc"], fault["type"]
        if kind == "missing" and isinstance(location[-1], int):
            location, text = location[:-1], f"is too short, got {reprlib.repr(fault['input'])}"
        elif kind == "missing":
            text = "is required"
        elif kind == "extra_forbidden":
            text = "unknown key"
            if count < MOST_PROBLEMS_SHOWN:
                known = _keys_at(root, location[:-1])
                text += suggestion(location[-1], known) or f"; the keys are {', '.join(known)}"
        else:
            text = _PLAIN_WORDS.get(kind) or _reword(fault["msg"])
            text += f", got {reprlib.repr(fault['input'])}"
        yield f"{field_path(location) or 'top level'}: {text}"


def _reword(message: str) -> str:
    return (
        message.removeprefix("Value error, ")
        .replace("Input should", "must")
        .replace("greater than or equal to", "at least")
        .replace("less than or equal to", "at most")
    )


def _keys_at(record: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    fields = {field.alias or name: field for name, field in record.model_fields.items()}
    for depth, step in enumerate(location):
        if step in fields:
            inner = next(_records_in(fields[str(step)].annotation))
            return _keys_at(inner, location[depth + 1 :])
    return list(fields)


def _records_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _records_in(argument)
