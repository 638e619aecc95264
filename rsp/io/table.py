"""Tables however they were saved: find the header, then read columns as ids or numbers."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rsp.data.schema import id_text, whole_number
from rsp.errors import InputError, suggestion
from rsp.io.decimals import decimal_marks, to_number
from rsp.io.sheets import (
    DELIMITERS,
    Row,
    delimited_rows,
    parquet_frame,
    refuse_oversize,
    workbook_rows,
)
from rsp.io.text import read_bytes, read_text

if TYPE_CHECKING:
    import pandas as pd

_MOST_TITLE_ROWS = 50
_TOTALS = re.compile(r"(grand )?(totals?|sum|summe|totale|gesamt):?", re.I)
_PARQUET, _ZIP, _OLD_EXCEL = b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
BINARY_TABLE_MARKS = (_PARQUET, _ZIP, _OLD_EXCEL)

T = TypeVar("T")


@dataclass(frozen=True)
class Vocabulary:
    """The columns that a reader knows, by each of their spellings, and which hold numbers."""

    spellings: Mapping[str, str]
    numeric: frozenset[str] = frozenset()

    def column(self, heading: object) -> str | None:
        """The column that a heading names, whatever its case, punctuation and unit."""
        text = unicodedata.normalize("NFKC", str(heading)).casefold()
        forms = (text, re.split(r"[(\[]", text)[0])
        known = (self.spellings.get(re.sub(r"[\W_]", "", form)) for form in forms)
        return next(filter(None, known), None)

    def count(self, row: Row) -> int:
        return len({self.column(cell) for cell in row[1] if isinstance(cell, str)} - {None})


@dataclass(frozen=True, eq=False)
class Table:
    """Cells under their own headings. The frame's index holds the numbers that users see."""

    label: str
    frame: "pd.DataFrame"
    vocabulary: Vocabulary
    row_word: str = "row"
    header_row: int = 1
    decimal: str | None = None  # as the user states it
    point_is_decimal: bool = True  # where neither the user nor the cells say

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame", vocabulary: Vocabulary, label: str) -> "Table":
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index()
        return cls(label, frame.set_axis(range(1, len(frame) + 1)), vocabulary)

    @cached_property
    def _names(self) -> list[str | None]:
        return [self.vocabulary.column(heading) for heading in self.frame.columns]

    def __contains__(self, column: str) -> bool:
        return column in self._names

    def __len__(self) -> int:
        return len(self.frame)

    def headings(self, without: Iterable[str] = ()) -> list[str]:
        """The headings as written, but for those of some columns."""
        left_out = set(without)
        pairs = zip(self.frame.columns, self._names, strict=True)
        return [str(heading) for heading, name in pairs if name not in left_out]

    def places(self) -> list[str]:
        """Where each row stands, for messages."""
        return [f"{self.label}: {self.row_word} {number}" for number in self.frame.index]

    def require(self, *columns: str) -> None:
        others = self.headings(without=columns)
        missing = (column for column in columns if column not in self)
        if problems := [f"the column {c!r} is missing{suggestion(c, others)}" for c in missing]:
            raise InputError(problems, self.label)

    def rows(self, positions: Sequence[int]) -> "Table":
        return replace(self, frame=self.frame.iloc[positions])

    def series(self, column: str) -> "pd.Series":
        positions = [index for index, name in enumerate(self._names) if name == column]
        if len(positions) > 1:
            headings = " and ".join(repr(self.frame.columns[index]) for index in positions)
            raise InputError(f"the column {column!r} is repeated, as {headings}", self.label)
        return self.frame.iloc[:, positions[0]]

    def cells(self, column: str) -> list[Any]:
        """A column's cells; None where one is blank, or the column is absent."""
        if column not in self:
            return [None] * len(self)
        series = self.series(column)
        pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
        return [None if na or (isinstance(cell, str) and not cell) else cell for cell, na in pairs]

    def read(self, column: str, convert: Callable[[Any], T]) -> list[T]:
        """A column that every row must fill, converted; all its faults are raised together."""
        self.require(column)
        return self._converted(column, convert, required=True)

    def optional(self, column: str, convert: Callable[[Any], T]) -> list[T | None]:
        return self._converted(column, convert, required=False)

    def _converted(self, column: str, convert: Callable[[Any], Any], required: bool) -> list[Any]:
        values, problems = [], []
        known: dict[tuple[type, str], Any] = {}
        for number, cell in zip(self.frame.index, self.cells(column), strict=True):
            try:
                if cell is None and required:
                    raise InputError("is empty")
                if (key := (type(cell), str(cell))) not in known:
                    known[key] = None if cell is None else convert(cell)
                values.append(known[key])
            except InputError as error:
                problems.append(f"{self.row_word} {number}: {column}: {error}")
        if problems:
            raise InputError(problems, self.label)
        return values

    @cached_property
    def _proved_marks(self) -> set[str]:
        columns = (column for column in self.vocabulary.numeric if column in self)
        return decimal_marks(cell for column in columns for cell in self.cells(column))

    def number(self, cell: object) -> float:
        """A cell as a number, with the decimal mark that the rest of the table shows."""
        if not isinstance(cell, str):
            return to_number(cell)
        marks = {self.decimal} if self.decimal else self._proved_marks
        if not marks and self.point_is_decimal and "," not in cell:
            marks = {"."}
        return to_number(cell, next(iter(marks)) if len(marks) == 1 else None)

    def whole(self, cell: object) -> int:
        if (number := whole_number(self.number(cell))) is None:
            raise InputError(f"must be a whole number, got {cell!r}")
        return number


def to_id(cell: object) -> str:
    """Text as it stands; a whole number, which a spreadsheet may hold as 7.0, as its digits."""
    if (text := id_text(cell) or id_text(whole_number(cell))) is None:
        raise InputError(f"must be text or an integer, got {cell!r:.60}")
    return text


def read_tables(path: Path, vocabulary: Vocabulary) -> list[Table]:
    """The table in a text or Parquet file or folder, or one for each sheet of a workbook."""
    content = _PARQUET if path.is_dir() else read_bytes(path)
    if not content.startswith(BINARY_TABLE_MARKS):
        return [text_table(read_text(path), vocabulary, str(path))]
    try:
        if content.startswith(_PARQUET):
            frame = parquet_frame(path if path.is_dir() else content)
            return [Table.from_frame(frame, vocabulary, str(path))]
        if content.startswith(_OLD_EXCEL):
            raise InputError("is an old or encrypted Excel file; save it as plain .xlsx or CSV")
        if not (sheets := workbook_rows(content)):
            raise InputError("the workbook is empty")
    except InputError as error:
        raise InputError(error.problems, path) from None
    return [
        _under_header(rows, vocabulary, f"{path}, sheet {name!r}", "row")
        for name, rows in sheets.items()
    ]


def text_table(text: str, vocabulary: Vocabulary, label: str) -> Table:
    """The table in delimited text. The delimiter is the one that shows most known headings."""
    lines = text.split("\n", _MOST_TITLE_ROWS)

    def merit(choice: tuple[int, str]) -> int:
        with suppress(InputError):
            # A title is words between spaces too, so real delimiters win a tie.
            rows = delimited_rows(lines[choice[0]][:10_000], choice[1])
            return sum(2 * vocabulary.count(row) - (choice[1] == " ") for row in rows)
        return -1

    top = range(min(len(lines), _MOST_TITLE_ROWS))
    first, delimiter = max(((line, mark) for line in top for mark in DELIMITERS), key=merit)
    body = "\n" * first + "\n".join([lines[first].lstrip("# "), *lines[first + 1 :]])
    try:
        rows = list(delimited_rows(re.sub(r"(?m)^(#|```)( [^,;\t|\n]*)?$", "", body), delimiter))
    except InputError as error:
        raise InputError(error.problems, label) from None
    if not rows:
        raise InputError("the file is empty", label)
    table = _under_header(rows, vocabulary, label, "line")
    # Semicolons come from countries where 1.500 is often fifteen hundred.
    return replace(table, point_is_decimal=delimiter != ";")


def _under_header(rows: list[Row], vocabulary: Vocabulary, label: str, row_word: str) -> Table:
    import pandas as pd

    header = max(islice(rows, _MOST_TITLE_ROWS), key=vocabulary.count)
    body, width = rows[rows.index(header) + 1 :], len(header[1])
    if vocabulary.count(header):
        problems = [
            f"{row_word} {number}: has {len(cells)} cells, but the header on {row_word} "
            f"{header[0]} has {width}"
            for number, cells in body
            if len(cells) > width
        ]
        if body and _TOTALS.fullmatch(str(next(filter(None, body[-1][1]), ""))):
            problems.append(
                f"{row_word} {body[-1][0]}: looks like a row of totals; delete it, or move it up "
                "if it is data"
            )
        if problems:
            raise InputError(problems, label)
    refuse_oversize(width * len(body), label)
    cells = [(row + [None] * width)[:width] for _, row in body]
    headings = ["" if heading is None else str(heading) for heading in header[1]]
    frame = pd.DataFrame(cells, [number for number, _ in body], headings, dtype=object)
    return Table(label, frame, vocabulary, row_word, header[0])
