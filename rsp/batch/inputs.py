"""The inputs of a batch: files, folders, globs and instances in memory."""

import glob
import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rsp.data import limits
from rsp.data.instance import Instance
from rsp.errors import InputError
from rsp.io.instance_file import INSTANCE_SUFFIXES, read
from rsp.io.text import PathLike

Inputs = Instance | PathLike | Iterable[Instance | PathLike]


@dataclass(frozen=True, slots=True)
class Input:
    """A file that is still to be read, an instance, or the reason why there is none."""

    path: str | None = None
    instance: Instance | None = None
    file_hash: str | None = None
    problem: str | None = None

    @property
    def name(self) -> str:
        if self.instance is not None:
            return self.instance.name
        return Path(Path(self.path or "").name.removesuffix(".gz")).stem or str(self.path)

    def loaded(self) -> "Input":
        """With either `instance` or `problem`."""
        if self.path is None or self.instance is not None or self.problem is not None:
            return self
        before = file_hash(self.path)
        try:
            instance = read(self.path)
        except InputError as error:
            return Input(self.path, problem=str(error))
        return Input(self.path, instance, before if before == file_hash(self.path) else None)


def file_hash(path: str) -> str | None:
    """SHA-256 of a file's bytes. None for a pipe, which can be read only once."""
    try:
        if Path(path).is_file() and Path(path).stat().st_size <= limits.FILE_BYTES:
            return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        pass  # reading the instance will name the cause
    return None


def expand(inputs: Inputs) -> list[Input]:
    """One input for each instance and each file; a file named twice counts once."""
    one = isinstance(inputs, str) or not isinstance(inputs, Iterable)
    found: dict[object, Input] = {}
    for item in [inputs] if one else inputs:  # type: ignore[union-attr]
        if isinstance(item, Instance):
            found[len(found)] = Input(instance=item)
        elif isinstance(item, str | os.PathLike):
            for file in _files(os.fspath(item)):
                found.setdefault(os.path.abspath(file.path or ""), file)  # noqa: PTH100
        else:
            raise InputError(f"inputs: {item!r} is neither an instance nor a path")
    return list(found.values())


def _files(name: str) -> list[Input]:
    path = Path(name)
    try:
        if not name:
            return [Input(name, problem="an input's name is empty")]
        if path.is_dir():
            return _in_folder(path) or [Input(name, problem=f"{name}: holds no instance files")]
        if path.is_file():
            return [Input(name)]
        if path.exists() or not glob.has_magic(name):
            return [Input(name).loaded()]  # a pipe is open in this process only
        matches = sorted(glob.glob(str(path.expanduser()), recursive=True))  # noqa: PTH207
        files = [file for match in matches for file in _in_match(Path(match))]
        return files or [Input(name, problem=f"{name}: matches no instance files")]
    except OSError as error:
        return [Input(name, problem=f"{name}: cannot be read: {error.strerror}")]


def _in_match(path: Path) -> list[Input]:
    if path.is_dir():
        return _in_folder(path)
    return [Input(str(path))] if _is_instance_file(path) else []


def _in_folder(folder: Path) -> list[Input]:
    files = (path for path in folder.iterdir() if _is_instance_file(path) and not path.is_dir())
    return [Input(name) for name in sorted(map(str, files))]


def _is_instance_file(path: Path) -> bool:
    return path.name.lower().endswith(INSTANCE_SUFFIXES) and not path.name.startswith(".")
