"""Instance files: JSON or YAML, plain or gzipped."""

import gzip
import os
from pathlib import Path
from typing import Any

from rsp.data.instance import Instance
from rsp.data.validation import validate
from rsp.errors import InputError
from rsp.io.documents import dump_json, dump_yaml, parse_json, parse_yaml
from rsp.io.text import PathLike, read_text, replacing

_YAML_SUFFIXES = (".yaml", ".yml")
INSTANCE_SUFFIXES = tuple(
    suffix + packed for suffix in (".json", *_YAML_SUFFIXES) for packed in ("", ".gz")
)


def read(path: PathLike) -> Instance:
    """Read an instance file. Raises InputError with every problem, each with file and field."""
    text = read_text(path)
    unpacked = _without_gz(Path(path))
    try:
        if not text.strip():
            raise InputError("the file is empty")
        data, repeated_keys = (parse_yaml if _is_yaml(unpacked) else parse_json)(text)
        if isinstance(data, dict) and data.get("name") is None:
            data["name"] = unpacked.stem.encode(errors="replace").decode()
        try:
            document = validate(data)
        except InputError as error:
            raise InputError(repeated_keys + error.problems) from None
        if repeated_keys:
            raise InputError(repeated_keys)
    except InputError as error:
        raise InputError(error.problems, path) from None
    return Instance(document)


def as_instance(source: Instance | PathLike) -> Instance:
    """The instance itself, or the one in a file."""
    if isinstance(source, Instance):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"instance: must be an Instance or a file's path, got {type(source)}")
    return read(source)


def write(instance: Instance, path: PathLike) -> None:
    """Write an instance file all at once; the name's ending chooses YAML and gzip."""
    unpacked = _without_gz(Path(path))
    data = _whole_floats_as_integers(instance.to_dict())
    content = (dump_yaml if _is_yaml(unpacked) else dump_json)(data).encode()
    with replacing(path) as draft:
        draft.write_bytes(content if unpacked == Path(path) else gzip.compress(content, mtime=0))


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _is_yaml(path: Path) -> bool:
    return path.suffix.lower() in _YAML_SUFFIXES


def _whole_floats_as_integers(value: Any) -> Any:
    if isinstance(value, dict):
        return {k: v if k == "meta" else _whole_floats_as_integers(v) for k, v in value.items()}
    if isinstance(value, list):
        return [_whole_floats_as_integers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
