"""When the rows of a table hold, and the epochs that all tables share."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import time, timedelta
from typing import Any, Literal

import numpy as np

from rsp.data import limits
from rsp.data.network import Bools, Ints
from rsp.errors import InputError
from rsp.importers.columns import EPOCH_RULE, to_epochs
from rsp.importers.notes import counted, log
from rsp.importers.options import Options
from rsp.io.table import Table
from rsp.io.times import LATEST, NOT_A_TIME, SECOND, UNITS, moment_text, to_moments

MOST_LISTED_EPOCHS = 20_000_000

_MODELLED_EPOCHS = 15
_CLOCK = re.compile(r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d*)?))?")
_NUMBER = re.compile(r"[-+]?[\d.,' ]+(e[-+]?\d+)?", re.I)

Scale = Literal["always", "epochs", "seconds", "timestamps"]


@dataclass(frozen=True)
class Times:
    """Spans from `start` up to but not including `stop`, or instants if there is no `stop`.

    They count epochs from 0, or microseconds. A row of the table may have several, or none.
    """

    label: str
    scale: Scale
    row: Ints
    start: Ints
    stop: Ints | None = None
    columns: tuple[str, ...] = ()  # those that were read

    @property
    def by_clock(self) -> bool:
        return self.scale in ("seconds", "timestamps")

    def of_rows(self, kept: Bools) -> "Times":
        keep = kept[self.row]
        stop = None if self.stop is None else self.stop[keep]
        return replace(self, row=self.row[keep], start=self.start[keep], stop=stop)


def read_times(table: Table, options: Options) -> Times:
    """From `epoch`, from a start and an end, or from `time`. Without any, rows always hold."""
    start, end = table.first("start", "start_time"), table.first("end", "end_time", "duration")
    if "epoch" in table:
        if table.first("start", "end"):
            raise InputError(
                "give epochs in one column, or as start and end, not both", table.label
            )
        try:
            return listed_times(table, "epoch")
        except InputError as error:
            fix = "for seconds, or steps that count from 0, call the column 'time'"
            raise InputError([*error.problems, f"{table.label}: {fix}"]) from None
    if start or table.first("end", "end_time"):
        return _windows(table, start or "start", end or "end", options)
    rows = np.arange(len(table))
    if not (column := table.first("time", "date")):
        return Times(table.label, "always", rows, np.zeros_like(rows))
    scale, start_times = _instants(table, column, options)
    if scale == "seconds" and column == "time" and "date" in table:
        days = _instants(table, "date", options)[1]
        return Times(table.label, "timestamps", rows, days + start_times, None, ("date", "time"))
    return Times(table.label, scale, rows, start_times, None, (column,))


def listed_times(table: Table, column: str, required: bool = True) -> Times:
    """From cells such as 3 or "1-3, 7"."""
    codes, cells = table.coded(column, to_epochs, required)
    row, spans = each_listed(codes, [[(s.start - 1, s.stop - 1) for s in c or ()] for c in cells])
    start, stop = spans.reshape(-1, 2).T
    return Times(table.label, "epochs", row, start, stop, (column,))


def each_listed(codes: Ints, lists: Sequence[Sequence[Any]]) -> tuple[Ints, Ints]:
    """Each item of each row's list of integers, and its row."""
    lengths = np.array([len(items) for items in lists], dtype=np.int64)
    stops = np.cumsum(lengths)
    row, item = each_within((stops - lengths)[codes], stops[codes])
    return row, np.array([each for items in lists for each in items], dtype=np.int64)[item]


def each_within(start: Ints, stop: Ints, source: str | None = None) -> tuple[Ints, Ints]:
    """For each number in each range, the range's index and the number."""
    lengths = np.maximum(stop - start, 0)
    if lengths.sum() > MOST_LISTED_EPOCHS:
        raise InputError(f"names more than {MOST_LISTED_EPOCHS:,} epochs in all", source)
    index = np.repeat(np.arange(len(start)), lengths)
    return index, np.arange(len(index)) + (start - np.cumsum(lengths) + lengths)[index]


def windows_of(epochs: Bools) -> list[list[int]]:
    """The [first, last] of each run of true values, from 1."""
    changes = np.flatnonzero(np.diff(epochs, prepend=False, append=False))
    return (changes.reshape(-1, 2) + np.array([1, 0])).tolist()


def _windows(table: Table, first: str, last: str, options: Options) -> Times:
    scale, start = _instants(table, first, options)
    end_scale, stop = _instants(table, last, options)
    if last == "duration":
        stop = start + stop
    if end_scale != ("seconds" if last == "duration" else scale):
        raise InputError("gives its starts and ends in different ways", table.label)
    starts = table.series(first)
    is_bare = (
        scale == "seconds" and first == "start" and ":" not in "".join(map(str, starts.iloc[:1]))
    )
    says_epochs = "epoch" in str(starts.name).casefold()
    if is_bare and (says_epochs or not options.epoch_length):
        epochs = start // SECOND - 1, stop // SECOND - (last == "duration")
        are_epochs = (start % SECOND == 0) & (stop % SECOND == 0) & (epochs[0] >= 0)
        are_epochs &= (epochs[0] < epochs[1]) & (epochs[1] <= limits.EPOCHS)
        if are_epochs.all() or says_epochs or not (options.rows == "up" or options.usable):
            table.refuse(
                ~are_epochs,
                lambda row: (
                    f"{EPOCH_RULE}, got {starts.iloc[row]} to "
                    f"{table.series(last).iloc[row]}; for seconds, give --epoch-length"
                ),
            )
            scale, (start, stop) = "epochs", epochs
        else:
            log.warning(
                "%s: epochs count from 1, so start and end are read as seconds", table.label
            )
    if is_bare:
        log.info("%s: start and end count %s", table.label, scale)
    table.refuse(stop < start, lambda row: "ends before it starts")
    return Times(table.label, scale, np.arange(len(table)), start, stop, (first, last))


def _instants(table: Table, column: str, options: Options) -> tuple[Scale, Ints]:
    codes, cells = table.coded(column, lambda cell: cell, required=True)
    heading = str(table.series(column).name)
    units = "|".join(UNITS)
    named = re.search(rf"(?:[\W_]|time|stamp|start|end|stop)({units})\W*$", heading.casefold())
    unit = UNITS[named[1]] if named else SECOND
    elapsed = [_elapsed(cell, unit, table) for cell in cells]
    is_number = column != "date" and (not cells or elapsed[0] != NOT_A_TIME)
    scale: Scale = "seconds" if is_number else "timestamps"
    try:
        values = np.array(elapsed) if scale == "seconds" else to_moments(cells, options.day_first)
    except InputError as error:
        raise InputError(error.problems, f"{table.label}: {heading}") from None
    forms = "seconds, or a time such as 2024-05-31 14:30:00, alike in all rows"
    table.refuse(
        (values == NOT_A_TIME)[codes],
        lambda row: f"{heading}: must be {forms}, got {cells[codes[row]]!r:.60}",
    )
    return scale, values.astype(np.int64)[codes]


def _elapsed(cell: Any, unit: float, table: Table) -> int:
    """A number or a time of day, in microseconds."""
    if isinstance(cell, timedelta):
        return round(cell.total_seconds() * SECOND)
    if isinstance(cell, str | time) and (clock := _CLOCK.fullmatch(str(cell))):
        seconds = float((clock[3] or "0").replace(",", "."))
        return round((int(clock[1]) * 3_600 + int(clock[2]) * 60 + seconds) * SECOND)
    text = unicodedata.normalize("NFKC", str(cell))
    if not _NUMBER.fullmatch(text) or re.match(r"\d\d?\.\d\d?\.", text):
        return NOT_A_TIME
    try:
        value = table.number(cell) * unit
    except InputError as error:
        raise InputError(error.problems, table.label) from None
    return round(value) if abs(value) < LATEST else NOT_A_TIME


class Timeline:
    """The epochs of an import. Tables with seconds or timestamps share one clock."""

    def __init__(self, all_times: Sequence[Times], at_least: int, options: Options) -> None:
        clocks = [times for times in all_times if times.by_clock and len(times.start)]
        if len(scales := {times.scale: times.label for times in clocks}) > 1:
            raise InputError(
                f"{scales['seconds']} counts seconds, but {scales['timestamps']} has timestamps; "
                "write the times of both in one way"
            )
        self._has_timestamps = "timestamps" in scales
        self._bounds = _bounds(clocks, options.epoch_length) if clocks else np.zeros(1, np.int64)
        measured = len(self._bounds) - 1
        if clocks and (options.epochs or 0) > measured:
            raise InputError(f"--epochs {options.epochs}: the times give only {measured}")
        numbered = [t.stop for t in all_times if t.scale == "epochs" and t.stop is not None]
        last = max([at_least, measured, *(int(stop.max(initial=0)) for stop in numbered)])
        if last == 1 and options.activity is not None and not clocks:
            last = _MODELLED_EPOCHS
        self.count = options.epochs or last
        if clocks:
            length, start = options.epoch_length, self.starts()[0]
            how = f" of {length / SECOND:g} s" if length else ", one for each distinct time"
            if measured == 1 and options.epoch_length and not self._has_timestamps:
                log.warning(
                    "all times fall into one epoch; they are read as seconds, unless the heading "
                    "has a unit, as in 'time (days)'"
                )
            log.info("the times give %s%s, from %s", counted(measured, "epoch"), how, start)

    def starts(self) -> list[Any]:
        """When each epoch starts, as far as a clock says."""
        starts = self._bounds[:-1][: self.count].tolist()
        return [moment_text(at) if self._has_timestamps else at / SECOND for at in starts]

    def spans(self, times: Times, whole: bool = False) -> tuple[Ints, Ints]:
        """The first epoch from 0, and that past the last, that each span touches or fills whole.

        A clock's spans end with the timeline; numbered epochs may go beyond it.
        """
        if not times.by_clock:
            return times.start, times.start + self.count if times.stop is None else times.stop
        stop = times.start + 1 if times.stop is None else times.stop
        if whole and times.stop is not None:
            first = np.searchsorted(self._bounds, times.start)
            past = np.searchsorted(self._bounds, stop, side="right") - 1
        else:
            first = np.searchsorted(self._bounds, times.start, side="right") - 1
            past = np.searchsorted(self._bounds, stop)
        return first, np.minimum(past, self.count)

    def clock(self, epoch: Ints) -> Ints:
        """When epochs start."""
        return self._bounds[epoch]

    def epochs(self, times: Times) -> tuple[Ints, Ints]:
        """The row and the epoch from 0, for each of the timeline's epochs that a row touches."""
        first, past = self.spans(times)
        span, epoch = each_within(first, np.minimum(past, self.count), times.label)
        return times.row[span], epoch


def _bounds(clocks: list[Times], length: int | None) -> Ints:
    """The start of each epoch, and the end of the last."""
    moments = [times.start for times in clocks] + [t.stop for t in clocks if t.stop is not None]
    distinct = np.unique(np.concatenate([np.unique(each) for each in moments]))
    end = max(int((t.start + 1 if t.stop is None else t.stop).max()) for t in clocks)
    if end == distinct[0]:
        raise InputError("no time passes between the first start and the last end")
    count = -((int(distinct[0]) - end) // length) if length else int((distinct < end).sum())
    if count > limits.EPOCHS:
        raise InputError(
            f"the times give {count:,} epochs, past the limit of {limits.EPOCHS:,}; give a longer "
            "--epoch-length, or their unit in the heading, as in 'time (ms)'"
        )
    return np.append(distinct[0] + length * np.arange(count) if length else distinct[:count], end)
