"""Users' constraints: functions that edit the model, or files that define `constrain(model)`."""

import hashlib
import os
import types
from collections.abc import Callable, Iterable
from typing import Any, Self

from rsp.errors import InputError, RspError
from rsp.io.python_file import PythonFile, describe_exception
from rsp.io.text import PathLike

Hook = Callable[[Any], object]
Constraints = Hook | PathLike | Iterable[Hook | PathLike] | None


class ConstraintFile(PythonFile):
    @classmethod
    def read(cls, path: PathLike) -> Self:
        constraints = super().read(path)
        constraints.function("constrain", "model")  # a bad file is refused before any solve
        return constraints

    def __call__(self, model: Any) -> object:
        return self.function("constrain", "model")(model)


def load_hooks(constraints: Constraints) -> list[Hook]:
    if constraints is None:
        return []
    several = isinstance(constraints, Iterable) and not isinstance(constraints, str)
    items: Any = constraints if several else [constraints]
    hooks = [ConstraintFile.read(i) if isinstance(i, str | os.PathLike) else i for i in items]
    if wrong := [hook for hook in hooks if not callable(hook)]:
        raise InputError(f"constraints: {wrong[0]!r} is neither a function nor a file")
    return hooks


def apply_hooks(model: Any, hooks: list[Hook]) -> None:
    for hook in hooks:
        try:
            returned = hook(model)
        except (Exception, SystemExit) as error:
            raise RspError(f"the custom constraints failed: {_describe(error)}") from error
        if hasattr(returned, "is_expression_type") and getattr(returned, "_parent", None) is None:
            raise RspError(
                "the custom constraints returned a constraint without adding it; "
                "write model.my_rule = pyo.Constraint(expr=...)"
            )


def hooks_hash(hooks: list[Hook]) -> str | None:
    """SHA-256 of the files' text and the functions' code. A function's data is not covered."""
    if not hooks:
        return None
    digest = hashlib.sha256()
    for hook in hooks:
        text = hook.source if isinstance(hook, ConstraintFile) else _code_text(hook)
        digest.update(hashlib.sha256(text.encode()).digest())
    return digest.hexdigest()


def _code_text(function: Any) -> str:
    code = getattr(function, "__code__", function)
    if not isinstance(code, types.CodeType):
        return repr(function)
    constants = [_code_text(constant) for constant in code.co_consts]
    return repr((code.co_name, code.co_code, code.co_names, constants))


def _describe(error: BaseException) -> str:
    if "trivial Boolean" in str(error):
        empty = "a sum in a constraint is empty; rsp's helpers, such as rsp.link_use, allow that"
        error = ValueError(empty).with_traceback(error.__traceback__)
    return describe_exception(error)
