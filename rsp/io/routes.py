"""Read a routes table, made by rsp or by another tool."""

import csv
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rsp.errors import InputError, suggestion
from rsp.io.text import read_bytes, read_text
from rsp.plan import Hop
from rsp.schema import id_text, whole_number

_REQUIRED = ("demand", "epoch", "from_node", "to_node", "channel")
_ALIASES = {"from": "from_node", "to": "to_node"}
_MOST_TITLE_ROWS = 20

Row = dict[str, Any]


class RouteTable:
    """The hops of each run in a table, by `run_id`; None for a table without that column.

    `claims` holds the `change` and `cost` that the table states for a hop, where it does.
    """

    def __init__(self, source: Any) -> None:
        self.runs: dict[str | None, list[Hop]] = {}
        self.claims: dict[tuple[str | None, Hop], tuple[str | None, float | None]] = {}
        is_file = isinstance(source, str | os.PathLike)
        problems = []
        try:
            rows = _file_rows(Path(source)) if is_file else _frame_rows(source)
            hops_so_far: dict[tuple[Any, ...], int] = {}
            for where, row in rows:
                try:
                    self._add(row, hops_so_far)
                except InputError as error:
                    problems.append(f"{where}: {error}")
            if problems:
                raise InputError(problems)
        except InputError as error:
            named = is_file and error.problems[0].startswith(str(source))
            raise InputError(error.problems, source if is_file and not named else None) from None

    def _add(self, row: Row, hops_so_far: dict[tuple[Any, ...], int]) -> None:
        run = None if _is_blank(row.get("run_id")) else str(row["run_id"])
        route = (run, _id(row, "demand"), _whole(row, "epoch"))
        hops_so_far[route] = hops_so_far.get(route, 0) + 1
        number = _whole(row, "hop") if "hop" in row else hops_so_far[route]
        ends = _id(row, "from_node"), _id(row, "to_node")
        hop = Hop(route[1], route[2], number, *ends, _id(row, "channel"))
        self.runs.setdefault(run, []).append(hop)
        change = None if _is_blank(row.get("change")) else str(row["change"]).strip().lower()
        self.claims[run, hop] = change, None if _is_blank(row.get("cost")) else _number(row, "cost")


def _is_blank(value: Any) -> bool:
    return value is None or str(value) == "" or (isinstance(value, float) and value != value)


def _id(row: Row, column: str) -> str:
    if (text := id_text(row[column]) or id_text(whole_number(row[column]))) is None:
        raise InputError(f"{column}: must be text or an integer, got {row[column]!r}")
    return text


def _number(row: Row, column: str) -> float:
    try:
        return float(str(row[column]).replace(",", "."))
    except ValueError:
        raise InputError(f"{column}: must be a number, got {row[column]!r}") from None


def _whole(row: Row, column: str) -> int:
    if (number := whole_number(_number(row, column))) is None:
        raise InputError(f"{column}: must be a whole number, got {row[column]!r}")
    return number


def _column_names(header: Any) -> list[str]:
    names = ("_".join(str(name).lower().replace("-", " ").split()) for name in header)
    return [_ALIASES.get(name, name) for name in names]


def _checked_columns(header: Any) -> list[str]:
    names = _column_names(header)
    problems = [
        f"the column {c!r} is missing{suggestion(c, names)}" for c in _REQUIRED if c not in names
    ]
    problems += [f"the column {c!r} is repeated" for c in Hop._fields if names.count(c) > 1]
    if problems:
        raise InputError(problems)
    return names


def _frame_rows(frame: Any) -> Iterator[tuple[str, Row]]:
    if not hasattr(frame, "itertuples"):
        raise InputError(f"routes: must be a Result, a DataFrame or a file, got {type(frame)}")
    names = _checked_columns(frame.columns)
    for number, values in enumerate(frame.itertuples(index=False, name=None), 1):
        yield f"row {number}", dict(zip(names, values, strict=True))


def _file_rows(path: Path) -> Iterator[tuple[str, Row]]:
    if (path / "routes.parquet").exists():
        path = path / "routes.parquet"
    if not path.is_dir() and not read_bytes(path).startswith(b"PAR1"):
        return _csv_rows(read_text(path))
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        return _frame_rows(pq.read_table(path).to_pandas())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"not a readable Parquet table: {error}") from None


def _csv_rows(text: str) -> Iterator[tuple[str, Row]]:
    lines = text.split("\n")

    def known_columns(choice: tuple[int, str]) -> int:
        cells = (cell.strip().strip('"') for cell in lines[choice[0]].split(choice[1]))
        return len(set(_column_names(cells)) & set(_REQUIRED))

    top = range(min(len(lines), _MOST_TITLE_ROWS))
    first, delimiter = max(((n, mark) for n in top for mark in ",;\t|"), key=known_columns)
    stream = io.StringIO("\n".join(lines[first:]))
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    try:
        names = _checked_columns(next(reader, []))
        for cells in reader:
            if any(cell.strip() for cell in cells):
                padded = [cell.strip() for cell in cells] + [""] * len(names)
                yield f"line {first + reader.line_num}", dict(zip(names, padded, strict=False))
    except csv.Error as error:
        raise InputError(f"line {first + reader.line_num}: not valid CSV: {error}") from None
