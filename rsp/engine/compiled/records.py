"""Hand a named tuple of arrays and numbers to compiled code as one pointer.

Numba would unpack every field at each call from Python, and spread them all over the arguments of
every subroutine, which is slow to compile and to run. Here the fields are written once into a
table of 8-byte words, and compiled code reads those that it needs.
"""

import struct
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array

_WORD = ir.IntType(64)


class Pinned:
    """A named tuple, ready for any number of calls. It keeps its arrays alive."""

    def __init__(self, record: Any) -> None:
        words: list[int] = []
        self._numba_type_ = _type_of(_write(record, words))
        self._record, self._table = record, np.array(words, dtype=np.int64)
        self.address = self._table.ctypes.data


def _write(value: Any, words: list[int]) -> Any:
    """Append a value's words: an array's address and shape, or a number. Returns its layout."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("kernels take contiguous arrays only")
        words += (value.ctypes.data, *value.shape)
        return value.dtype, value.ndim
    if isinstance(value, tuple):
        return type(value), tuple([_write(field, words) for field in value])
    if isinstance(value, float | np.floating):
        words += struct.unpack("q", struct.pack("d", value))
        return float, ()
    words.append(int(value))
    return int, ()


@cache
def _type_of(layout: Any) -> Any:
    kind, detail = layout
    if isinstance(kind, np.dtype):
        return types.Array(from_dtype(kind), detail, "C")
    if issubclass(kind, tuple):
        return _Record(kind.__name__, dict(zip(kind._fields, map(_type_of, detail), strict=True)))
    return types.float64 if kind is float else types.int64


class _Record(types.Type):
    def __init__(self, title: str, fields: dict[str, Any]) -> None:
        self.title, self.fields, self.offsets, self.size = title, fields, {}, 0
        for name, field in fields.items():
            self.offsets[name] = self.size
            self.size += field.size if isinstance(field, _Record) else 1 + getattr(field, "ndim", 0)
        super().__init__(name=f"{title}({', '.join(f'{k}: {v}' for k, v in fields.items())})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.title, ()


@register_model(_Record)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _WORD.as_pointer())


@unbox(_Record)
def _unbox(_: Any, pinned: Any, converter: Any) -> Any:
    address = converter.pyapi.object_getattr_string(pinned, "address")
    number = converter.pyapi.long_as_longlong(address)
    converter.pyapi.decref(address)
    return NativeValue(converter.builder.inttoptr(number, _WORD.as_pointer()))


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Record

    def generic_resolve(self, record: Any, name: str) -> Any:
        return record.fields.get(name)


@lower_getattr_generic(_Record)
def _read_field(context: Any, builder: Any, record: Any, table: Any, name: str) -> Any:
    field, offset = record.fields[name], record.offsets[name]

    def read(place: int, kind: Any) -> Any:
        pointer = builder.gep(table, [_WORD(offset + place)], inbounds=True)
        word = builder.load(builder.bitcast(pointer, kind.as_pointer()), typ=kind)
        # No kernel writes to the table, so the compiler may keep its words in registers.
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word

    if isinstance(field, _Record):
        return builder.gep(table, [_WORD(offset)], inbounds=True)
    if not isinstance(field, types.Array):
        return read(0, context.get_value_type(field))
    item = context.get_data_type(field.dtype)
    shape = [read(1 + axis, _WORD) for axis in range(field.ndim)]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(field)(context, builder)
    populate_array(array, read(0, item.as_pointer()), shape, strides, strides[-1], meminfo=None)
    return array._getvalue()
