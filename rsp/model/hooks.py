"""Users' constraints: functions that edit the model, or files that define `constrain(model)`."""

import hashlib
import io
import os
import sys
import tokenize
import traceback
import types
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rsp.errors import InputError, RspError
from rsp.io.text import PathLike, read_bytes, read_text, unicode_encoding

Hook = Callable[[Any], object]
Constraints = Hook | PathLike | Iterable[Hook | PathLike] | None

_PACKAGE_FOLDER = str(Path(__file__).parents[1])


@dataclass(frozen=True)
class ConstraintFile:
    """A file's text, so that it can travel to a worker that has no access to the file."""

    path: str
    source: str

    @classmethod
    def read(cls, path: PathLike) -> "ConstraintFile":
        content = read_bytes(path)
        encoding = unicode_encoding(content)
        if encoding == "utf-8-sig":
            try:
                encoding = tokenize.detect_encoding(io.BytesIO(content).readline)[0]
            except SyntaxError:
                encoding = "utf-8"
        constraints = cls(str(path), read_text(path, encoding))
        constraints._function()
        return constraints

    def _function(self) -> Hook:
        module = types.ModuleType("rsp_constraints")
        module.__file__ = self.path
        sys.modules[module.__name__] = module  # dataclasses look their module up there
        try:
            exec(compile(self.source, self.path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(_describe(error), self.path) from None
        if not callable(function := getattr(module, "constrain", None)):
            raise InputError("must define a function constrain(model)", self.path)
        return function

    def __call__(self, model: Any) -> object:
        return self._function()(model)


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
    frames = traceback.extract_tb(error.__traceback__)
    libraries = (_PACKAGE_FOLDER, f"{os.sep}pyomo{os.sep}")
    own = [frame for frame in frames if not any(part in frame.filename for part in libraries)]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    text = " ".join(str(error).split())
    if "trivial Boolean" in text:
        text = "a sum in a constraint is empty; rsp's helpers, such as rsp.link_use, allow that"
    return f"{type(error).__name__}: {text}{where}"
