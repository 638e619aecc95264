"""Numbers as people write them: with a decimal point or comma, and marks between thousands."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real

from rsp.errors import InputError

_FORMS = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([{other} ']\d{{3}})+|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in ((".", ","), (",", "."))
}

# As programs write numbers, but for 1.500 and its like.
_POINT_IS_DECIMAL = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d+\.\d+", re.ASCII)


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that the text allows."""
    if _POINT_IS_DECIMAL.fullmatch(text):
        return {".": float(text)}
    text = unicodedata.normalize("NFKC", text).strip().replace("\N{MINUS SIGN}", "-")
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove: 1,5 proves a comma, but 1,500 proves nothing."""
    texts = {cell for cell in cells if isinstance(cell, str) and not cell.isdecimal()}
    return {mark for found in map(_readings, texts) if len(found) == 1 for mark in found}


def to_number(cell: object, decimal: str | None = ".") -> float:
    """A cell's finite value. `decimal` settles 1,500 and 1.500, which otherwise are refused."""
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        cell, decimal = str(cell), "."
    readings = _readings(cell) if isinstance(cell, str) else {}
    if decimal in readings:
        readings = {decimal: readings[decimal]}
    values = sorted(set(readings.values()))
    if not values or not math.isfinite(values[0]):
        raise InputError(f"must be a number, got {cell!r:.60}")
    if len(values) > 1:
        raise InputError(
            f"{cell!r} may mean {values[0]:g} or {values[1]:g}; write it without a mark between "
            "thousands or with a fourth decimal (`rsp import` also takes --decimal)"
        )
    return values[0]
