"""Stream the sweeps of rtl_power, hackrf_sweep, soapy_power and rtl_power_fftw.

A row is `date, time, low Hz, high Hz, step Hz, samples, dB...`. A sweep starts where a row's low
frequency repeats: neither timestamps nor a drop in frequency mark it in all tools.
rtl_power_fftw has a block of lines `Hz dB` in place of each row.
"""

import gzip
import io
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rsp.data.network import Floats
from rsp.errors import InputError
from rsp.importers.notes import counted, log
from rsp.io.text import unicode_encoding

# A date in any form, the delimiter, a time, and the first digit of a frequency.
_ROW_START = re.compile(r'[^,;\t]{1,40}([,;\t])[ "]*\d\d?:\d\d[^;\t]{0,20}?\1[ "]*\d')
_BLOCK_START = re.compile(r'[\s"]*# *Acquisition start: *([^"]*?)( UTC)?[\s",;]*$', re.I)
_SNIFFED_LINES = 100
_LONGEST_LINE = 2**25
_MOST_BINS = 20_000_000  # in one sweep
_MOST_EXTRA_VALUES = 4  # rtl_power repeats its last value, and adds a few when it crops
_MOST_ABSENT_VALUES = 4096  # a row cut shorter is skipped, and so missing as a whole
_LOUDEST = 1000  # dB; anything past it is no reading


class Hop(NamedTuple):
    """The frequencies of one row."""

    low: float
    high: float
    bins: int


class Sweep(NamedTuple):
    stamp: str
    hops: tuple[Hop, ...]
    readings: Floats  # dB, hop after hop; NaN where one is missing


class _Row(NamedTuple):
    stamp: str
    hop: Hop
    values: list[str]
    has_extra: bool


def is_recording(path: Path) -> bool:
    """Whether a file's first lines hold a sweep row."""
    if not path.is_file():
        return False
    with suppress(InputError):  # the reader that gets the file next says what is wrong
        for line in islice(_lines(path), _SNIFFED_LINES):
            with suppress(ValueError):
                return bool(_BLOCK_START.match(line) or _row(line, {}))
    return False


def read_sweeps(path: Path) -> tuple[str, Iterator[Sweep]]:
    """The tool that wrote a file, and its sweeps, of which one at a time is in memory."""
    if any(map(_BLOCK_START.match, islice(_lines(path), _SNIFFED_LINES))):
        return "rtl_power_fftw", map(_joined, _sweeps(_block_rows(path), path))
    rows = _rows(path)
    first_rows = list(islice(rows, 2))
    return _tool(first_rows), map(_joined, _sweeps(chain(first_rows, rows), path))


def _joined(rows: list[_Row]) -> Sweep:
    readings = _readings([value for row in rows for value in row.values])
    return Sweep(rows[0].stamp, tuple(row.hop for row in rows), readings)


def _lines(path: Path) -> Iterator[str]:
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            text = io.TextIOWrapper(stream, unicode_encoding(stream.peek(4)), errors="replace")
            while line := text.readline(_LONGEST_LINE):
                if len(line) == _LONGEST_LINE:
                    raise InputError(f"a line is longer than {_LONGEST_LINE:,} characters", path)
                yield line
    except (OSError, zlib.error, EOFError) as error:
        raise InputError(f"cannot be read: {error}", path) from None


def _rows(path: Path) -> Iterator[_Row]:
    skipped, first_skipped, any_row = 0, "", False
    hops: dict[tuple[float, ...], Hop] = {}
    for number, line in enumerate(_lines(path), 1):
        try:
            yield _row(line, hops)
            any_row = True
        except ValueError as error:
            if line.strip(" ,;\t\n"):
                skipped += 1
                first_skipped = first_skipped or f"line {number}, {error}"
    if not any_row:
        raise InputError(f"holds no sweep row: {first_skipped or 'it is empty'}", path)
    if skipped:
        log.warning("%s: skipped %s, first %s", path, counted(skipped, "line"), first_skipped)


def _row(line: str, hops: dict[tuple[float, ...], Hop]) -> _Row:
    """`hops` keeps the bins of each range's first row, since later ones may be cut short."""
    if not (start := _ROW_START.match(line)):
        raise ValueError("which does not start with a date, a time and a frequency")
    mark, line = start[1], line.replace('"', "").rstrip()
    cells = (line if mark == "," else line.replace(",", ".")).rstrip(f"{mark} ").split(mark)
    low, high, step = map(_reading, (cells[2:5] + [""] * 3)[:3])
    if not (0 <= low < high < math.inf and 1 / _MOST_BINS < step / (high - low) < 2):
        raise ValueError("whose low, high and step frequencies make no range")
    values = cells[6:]
    hop = hops.get((low, high, step)) or _hop(low, high, step, len(values))
    bins = hop.bins
    if not max(1, bins - _MOST_ABSENT_VALUES) <= len(values) <= bins + _MOST_EXTRA_VALUES:
        raise ValueError(f"which has {len(values)} values for {bins} bins")
    hops[low, high, step] = hop
    if len(values) < bins:
        values.pop()  # the cut may have gone through it
    stamp = " ".join(cell.strip(" \ufeff") for cell in cells[:2])
    padded = values[:bins] + ["nan"] * (bins - len(values))
    return _Row(stamp, hop, padded, len(values) > bins)


def _hop(low: float, high: float, step: float, values: int) -> Hop:
    """rtl_power writes an even number of bins round the row's centre, then the last again."""
    stated = (high - low) / step
    doubt = stated * 0.005 / step  # in bins, since it prints the step to two decimals
    bins = values - values % 2
    if doubt >= 0.5 and 1e-3 < abs(values - stated) <= doubt + _MOST_EXTRA_VALUES:
        return Hop(low, high, bins)
    if values % 2 and 0 < (cropped := bins - round(stated)) < _MOST_EXTRA_VALUES:
        margin = cropped * (high - low) / round(stated) / 2
        return Hop(low - margin, high + margin, bins)
    return Hop(low, high, round(stated))


def _block_rows(path: Path) -> Iterator[_Row]:
    hops: dict[float, Hop] = {}
    for stamp, lines in _blocks(path):
        hertz = np.array([frequency for frequency, _ in lines])
        if (hop := hops.get(hertz[0])) is None:
            if len(hertz) < 2 or not (steps := np.diff(hertz)).min() > 0:
                raise InputError(f"the frequencies of the block of {stamp} do not rise", path)
            if (bins := int(np.rint(steps / np.median(steps)).sum()) + 1) > _MOST_BINS:
                raise InputError(f"a sweep has more than {_MOST_BINS:,} bins", path)
            half = (hertz[-1] - hertz[0]) / (bins - 1) / 2
            hop = hops[hertz[0]] = Hop(hertz[0] - half, hertz[-1] + half, bins)
        places = ((hertz - hop.low) * hop.bins // (hop.high - hop.low)).astype(int).tolist()
        levels = dict(zip(places, (level for _, level in lines), strict=True))
        if len(levels) < hop.bins:
            del levels[places[-1]]  # a cut may have gone through it
        yield _Row(stamp, hop, [levels.get(place, "nan") for place in range(hop.bins)], False)
    if not hops:
        raise InputError("holds no line of a frequency and a level", path)


def _blocks(path: Path) -> Iterator[tuple[str, list[tuple[float, str]]]]:
    """The time of each block, and its frequencies and levels."""
    stamp, lines, skipped = "", [], 0
    for line in _lines(path):
        if "#" not in line:
            cells = re.findall(r'[^\s;"]+', line.strip(", \n").replace(", ", " "))
            cells = cells[0].split(",") if len(cells) == 1 else [c.replace(",", ".") for c in cells]
            if len(cells) == 2 and 0 < (frequency := _reading(cells[0])) < math.inf:
                lines.append((frequency, cells[1]))
            else:
                skipped += any(cells)
        elif start := _BLOCK_START.match(line):
            yield from [(stamp, lines)] * bool(lines)
            stamp, lines = start[1], []
        elif "power spectral density" in line and "dB" not in line:
            raise InputError("holds linear power; record it in dB", path)
    yield from [(stamp, lines)] * bool(lines)
    if skipped:
        log.warning("%s: skipped %s with no frequency and level", path, counted(skipped, "line"))


def _tool(first_rows: list[_Row]) -> str:
    first, second = first_rows[0], first_rows[-1]
    if first.has_extra or second.has_extra:
        return "rtl_power"
    out_of_order = not first.hop.low <= second.hop.low <= first.hop.high
    if first.hop.high - first.hop.low == 5e6 and (out_of_order or "." in first.stamp.split()[-1]):
        return "hackrf_sweep"
    return "soapy_power"


def _sweeps(rows: Iterator[_Row], path: Path) -> Iterator[list[_Row]]:
    sweep: dict[float, _Row] = {}
    bins, opening = 0, None
    for row in rows:
        # A sweep that lost its opening row must not borrow that of the next.
        if row.hop.low in sweep or row.hop.low == opening:
            yield list(sweep.values())
            sweep, bins = {}, 0
        opening = row.hop.low if opening is None else opening
        sweep[row.hop.low] = row
        if (bins := bins + row.hop.bins) > _MOST_BINS:
            raise InputError(f"a sweep has more than {_MOST_BINS:,} bins", path)
    yield list(sweep.values())


def _reading(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan  # such as -1.#J and -nan(ind), from Windows


def _readings(values: list[str]) -> Floats:
    try:
        readings = np.fromiter(map(float, values), np.float64, len(values))
    except ValueError:
        readings = np.fromiter(map(_reading, values), np.float64, len(values))
    return np.where(np.abs(readings) < _LOUDEST, readings, np.nan)
