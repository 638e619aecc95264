"""Which native options may take part in a proof."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any


@dataclass(frozen=True)
class HarmlessOptions:
    """Options that only steer, limit or log a search, and tolerances no looser than given.

    `patterns` are separated by white space and may hold `*`. Case does not matter.
    """

    patterns: str = ""
    tolerances: Mapping[str, float] = field(default_factory=dict)

    def __call__(self, name: str, value: Any) -> bool:
        name = name.lower()
        for tolerance, loosest in self.tolerances.items():
            if name == tolerance.lower():
                return isinstance(value, int | float) and value <= loosest
        return any(fnmatchcase(name, pattern) for pattern in self.patterns.lower().split())
