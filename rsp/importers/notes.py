"""What an import reports: INFO for what it read, WARNING for what it changed or assumed."""

import logging
import re
import unicodedata
from collections.abc import Iterable

from rsp.io.table import MOST_ALIKE

log = logging.getLogger("rsp.importers")

_MOST_EXAMPLES = 5
_PARTICULARS = re.compile(r"; did you mean.*|'[^']*'|[\d.,]*\d")


def some(examples: Iterable[str]) -> str:
    """The first few examples, and how many more there are."""
    listed = list(examples)
    hidden = len(listed) - _MOST_EXAMPLES
    return ", ".join(listed[:_MOST_EXAMPLES]) + (f" and {hidden:,} more" if hidden > 0 else "")


def warn_of_look_alikes(kind: str, ids: Iterable[str]) -> None:
    """Ids such as Roma and "roma ", or 1 and 1.0, differ, but were likely meant to be one."""
    spellings: dict[str, list[str]] = {}
    for text in ids:
        plain = unicodedata.normalize("NFKC", text).casefold().strip()
        spellings.setdefault(plain.removesuffix(".0"), []).append(text)
    alike = (" and ".join(map(repr, texts)) for texts in spellings.values() if len(texts) > 1)
    warn_of(f"{kind} whose ids look alike, kept apart", alike)


def summed_up(problems: Iterable[str]) -> list[str]:
    """Of problems that differ only in their numbers and ids, the first few and a count."""
    kinds: dict[str, list[str]] = {}
    for problem in problems:
        kinds.setdefault(_PARTICULARS.sub("", problem), []).append(problem)
    lines = []
    for alike in kinds.values():
        lines += alike[:MOST_ALIKE]
        if len(alike) > MOST_ALIKE:
            lines.append(f"and {len(alike) - MOST_ALIKE:,} more like these")
    return lines


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def warn_of(what: str, examples: Iterable[str]) -> None:
    """Warn once for all cases of one kind, if there are any."""
    if listed := list(examples):
        log.warning("%s: %s", what, some(listed))
