"""Pass a named tuple between subroutines as one pointer.

Numba would otherwise spread every array's fields over the arguments of every call, which is slow
to compile and to run. A reference is valid until the kernel that took it returns.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
)


class _Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(name=f"Reference({record})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.record.instance_class.__name__, ()


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        pointer = manager.lookup(numba_type.record).get_value_type().as_pointer()
        super().__init__(manager, numba_type, pointer)


@intrinsic
def reference(_: Any, record: Any) -> Any:
    """Fields read as on the tuple itself; a field that is a named tuple reads as a reference."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(record)(record), generate


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, owner: Any, name: str) -> Any:
        field = owner.record[owner.record.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, owner: Any, pointer: Any, name: str) -> Any:
    index = owner.record.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, index)
    return field if isinstance(owner.record[index], types.BaseNamedTuple) else builder.load(field)
