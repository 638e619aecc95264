"""What an import reports: INFO for what it read, WARNING for what it changed or assumed."""

import logging
from collections.abc import Iterable

log = logging.getLogger("rsp.importers")

_MOST_EXAMPLES = 5


def some(examples: Iterable[str]) -> str:
    """The first few examples, and how many more there are."""
    listed = list(examples)
    hidden = len(listed) - _MOST_EXAMPLES
    return ", ".join(listed[:_MOST_EXAMPLES]) + (f" and {hidden:,} more" if hidden > 0 else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def warn_of(what: str, examples: Iterable[str]) -> None:
    """Warn once for all cases of one kind, if there are any."""
    if listed := list(examples):
        log.warning("%s: %s", what, some(listed))
