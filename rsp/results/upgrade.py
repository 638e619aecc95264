"""Rows of an older results format, in the present one."""

import pyarrow as pa
import pyarrow.compute as pc

from rsp.results.version import VERSION_KEY


def version_of(schema: pa.Schema) -> int | None:
    version = (schema.metadata or {}).get(VERSION_KEY, b"")
    return int(version) if version.isdigit() else None


def upgraded(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    """The rows with the columns of `schema` that they lack, after their own."""
    present = set(rows.column_names)
    for field in schema:
        if field.name in present:
            continue
        values = pa.nulls(len(rows), field.type)
        if field.name == "use_cost" and "cost" in present and version_of(rows.schema) == 1:
            # Format 1 had no running costs, so that part of every cost is 0.
            values = pc.if_else(pc.is_valid(rows["cost"]), 0.0, values)
        rows = rows.append_column(field, values)
    return rows.replace_schema_metadata((rows.schema.metadata or {}) | (schema.metadata or {}))
