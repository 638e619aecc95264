"""One table as a folder of Parquet files, which any reader can open at any moment.

Rows are added by replacing the last file with a longer one, until it is full. One rename is the
only change that a reader can meet, so it never sees a row twice or misses an earlier one.
"""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from rsp.errors import InputError
from rsp.io.text import replacing
from rsp.results.tables import RESULTS_VERSION, VERSION_KEY

# Measured unpacked. Larger means fewer files, and more to hold and rewrite at each addition.
FULL_PART_BYTES = 3 * 2**20


class PartedTable:
    """Whoever calls a method that writes must hold the lock of the results folder."""

    def __init__(self, folder: Path, schema: pa.Schema) -> None:
        self.folder = folder
        self.schema = schema

    def create(self) -> None:
        """Make the folder, with an empty part that gives readers the columns."""
        if self._parts():
            return
        draft = self.folder.with_name(f".{self.folder.name}.tmp")
        shutil.rmtree(draft, ignore_errors=True)
        part = self._new_part()
        if self.folder.exists():
            _write(self.schema.empty_table(), part)
        else:
            _write(self.schema.empty_table(), draft / part.name)
            draft.rename(self.folder)

    def check(self) -> None:
        """Refuse a table that rsp cannot add to."""
        if self.folder.is_file():
            raise InputError("is a file, where rsp needs a folder; it was left alone", self.folder)
        for part in self._parts():
            with _opened(part):
                pass

    def read(self, columns: list[str] | None = None, run_ids: pa.Array | None = None) -> pa.Table:
        """Some columns of some runs. A column that an older part lacks is null there."""
        schema = pa.schema([self.schema.field(name) for name in columns or self.schema.names])
        pieces = []
        for part in self._parts():
            with _opened(part) as file:
                rows = file.read(list({"run_id", *schema.names}), use_threads=False)
                if run_ids is not None:
                    rows = rows.filter(pc.is_in(rows["run_id"], run_ids))
                pieces.append(_with_columns(rows, schema))
        return pa.concat_tables(pieces) if pieces else schema.empty_table()

    def append(self, rows: pa.Table) -> None:
        last = self._parts()[-1]
        with _opened(last) as file:
            earlier = file.read(use_threads=False)
        if earlier.nbytes < FULL_PART_BYTES and earlier.schema.equals(self.schema):
            _write(pa.concat_tables([earlier, rows]), last)
        else:
            _write(rows, self._new_part())

    def take_back(self, run_ids: pa.Array) -> None:
        """Undo the last `append` for these runs, and remove what it left half written."""
        for draft in self.folder.glob(".*.tmp"):
            draft.unlink()
        last = self._parts()[-1]
        with _opened(last) as file:
            rows = file.read(use_threads=False)
        kept = rows.filter(pc.invert(pc.is_in(rows["run_id"], run_ids)))
        if len(kept) < len(rows):
            _write(kept, last)

    def _parts(self) -> list[Path]:
        if not self.folder.is_dir():
            return [self.folder] if self.folder.exists() else []
        # Readers of Parquet folders skip the same names.
        return sorted(path for path in self.folder.iterdir() if path.name[0] not in "._")

    def _new_part(self) -> Path:
        # The random tail lets users merge two results folders by copying one into the other.
        return self.folder / f"part-{len(self._parts()):06}-{uuid.uuid4().hex[:8]}.parquet"


@contextmanager
def _opened(part: Path) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(part) as file:
            # A table that pandas saved anew has no version, and is still welcome.
            version = (file.schema_arrow.metadata or {}).get(VERSION_KEY, b"")
            if version.isdigit() and int(version) > RESULTS_VERSION:
                raise InputError(f"has results format {int(version)}; upgrade rsp to use it", part)
            if "run_id" not in file.schema_arrow.names:
                raise InputError("is not a table of rsp; move it, or use another folder", part)
            yield file
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"is not a readable Parquet file: {error}", part) from None


def _with_columns(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    present = set(rows.column_names)
    columns = [rows[c.name] if c.name in present else pa.nulls(len(rows), c.type) for c in schema]
    return pa.table(columns, schema=schema)


def _write(rows: pa.Table, part: Path) -> None:
    with replacing(part) as draft, draft.open("wb") as file:
        pq.write_table(rows, file, compression="zstd")
