"""A user's Python file, kept as text so that it can travel to a worker without the file."""

import io
import os
import sys
import sysconfig
import tokenize
import traceback
import types
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from rsp.errors import InputError
from rsp.io.text import PathLike, read_bytes, read_text, unicode_encoding


@dataclass(frozen=True)
class PythonFile:
    path: str
    source: str

    @classmethod
    def read(cls, path: PathLike) -> Self:
        content = read_bytes(path)
        encoding = unicode_encoding(content)
        if encoding == "utf-8-sig":
            try:
                encoding = tokenize.detect_encoding(io.BytesIO(content).readline)[0]
            except SyntaxError:
                encoding = "utf-8"
        return cls(str(path), read_text(path, encoding))

    def function(self, name: str, argument: str) -> Callable[..., Any]:
        """Run the text as a new module, and give one of its functions."""
        module = types.ModuleType(f"rsp_{name}_file")
        module.__file__ = self.path
        sys.modules[module.__name__] = module  # dataclasses look their module up there
        if (folder := str(Path(self.path).resolve().parent)) not in sys.path:
            sys.path.append(folder)  # as a script may, it can import its neighbours
        try:
            exec(compile(self.source, self.path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(describe_exception(error), self.path) from None
        if not callable(function := getattr(module, name, None)):
            raise InputError(f"must define a function {name}({argument})", self.path)
        return function


def describe_exception(error: BaseException) -> str:
    """One line, with the last place in the user's own code that the exception passed."""
    folders = [Path(__file__).parents[1], *map(sysconfig.get_path, ("stdlib", "purelib"))]
    libraries = ("<frozen", *(f"{folder}{os.sep}" for folder in folders))
    own = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(libraries)
        and not frame.filename.endswith((".pyx", ".pxi"))
    ]
    where = ""
    if own:
        file, line, function, _ = own[-1]
        # A function that cloudpickle has sent to a worker no longer knows its file.
        where = f" ({function if file == '<dynamic-code>' else Path(file).name}, line {line})"
    text = " ".join(str(error).split())
    return f"{type(error).__name__}{': ' if text else ''}{text}{where}"
