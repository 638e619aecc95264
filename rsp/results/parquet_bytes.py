"""New content for a Parquet file, under which its old footer still holds.

A Parquet file is a mark, then row groups, then a footer that says where they lie. A reused pyarrow
dataset, a polars scan and Dask keep that footer and open the file again later. So the old row
groups stay where they are, and such a reader goes on seeing the old rows.
"""

import pyarrow as pa
import pyarrow.parquet as pq

_MARK = b"PAR1"
_ENDING = 4 + len(_MARK)  # the footer's length, and the mark again
_MOST_ROW_GROUPS = 32  # each addition is one, and many small ones are slow to read


def of(rows: pa.Table) -> bytes:
    return with_other_rows(b"", rows)


def with_other_rows(old: bytes, rows: pa.Table) -> bytes:
    """A file of `rows` alone, which steps over the row groups of `old`."""
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, rows.schema, compression="zstd") as writer:
        # The writer has put the mark. It asks the sink for the position of all that follows.
        sink.write(_before_footer(old)[len(_MARK) :])
        writer.write_table(rows)
    return sink.getvalue().to_pybytes()


def with_more_rows(old: bytes, rows: pa.Table) -> bytes:
    """A file of the rows of `old`, and then `rows`, which must have the same schema."""
    new = with_other_rows(old, rows)
    metadata = pq.read_metadata(pa.BufferReader(old))
    added = pq.read_metadata(pa.BufferReader(new))
    # Another version of pyarrow may have spelled the same schema differently.
    if metadata.num_row_groups >= _MOST_ROW_GROUPS or not metadata.schema.equals(added.schema):
        earlier = pq.ParquetFile(pa.BufferReader(old)).read(use_threads=False)
        return with_other_rows(old, pa.concat_tables([earlier, rows]))
    metadata.append_row_groups(added)
    footer = pa.BufferOutputStream()
    metadata.write_metadata_file(footer)
    return _before_footer(new) + footer.getvalue().to_pybytes()[len(_MARK) :]


def _before_footer(content: bytes) -> bytes:
    length = int.from_bytes(content[-_ENDING : -len(_MARK)], "little")
    return content[: -_ENDING - length]
