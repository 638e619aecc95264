"""Write a model as an LP or MPS file, with readable names."""

import re
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from rsp.errors import InputError
from rsp.io.text import PathLike, replacing

_FORMATS = {".lp": "lp", ".mps": "mps"}
_LONGEST_NAME = 200


def export_model(model: pyo.ConcreteModel, path: PathLike) -> None:
    file_format = export_format(path)
    with replacing(path) as draft:
        model.write(str(draft), format=file_format, io_options={"labeler": _Labeler()})


def export_format(path: PathLike) -> str:
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError("the name must end in .lp or .mps", path)
    return _FORMATS[Path(path).suffix.lower()]


class _Labeler:
    """Names such as x(video,a,b,1,3). Ids that differ only in odd characters get a number."""

    def __init__(self) -> None:
        self._taken: dict[str, int] = {}

    def __call__(self, item: Any) -> str:
        name = _safe(item.parent_component().name)
        if (index := item.index()) is not None:
            parts = index if isinstance(index, tuple) else (index,)
            name += f"({','.join(_safe(str(part)) for part in parts)})"
        name = name[:_LONGEST_NAME]
        count = self._taken[name] = self._taken.get(name, 0) + 1
        return name if count == 1 else f"{name}#{count}"


def _safe(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.]", "_", text)
