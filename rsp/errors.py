"""The errors that rsp raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches

MOST_PROBLEMS_SHOWN = 200


class RspError(Exception):
    """A failure with a known cause; its text is meant for the user."""


class InputError(RspError, ValueError):
    """A file or an argument is wrong. `problems` holds one line for each fault."""

    def __init__(self, problems: str | Iterable[str], source: object = None) -> None:
        lines = [problems] if isinstance(problems, str) else list(problems)
        self.problems = [f"{source}: {line}" for line in lines] if source else lines
        super().__init__(self.problems)

    def __str__(self) -> str:
        shown = self.problems[:MOST_PROBLEMS_SHOWN]
        hidden = len(self.problems) - len(shown)
        return "\n".join([*shown, f"... and {hidden:,} more"] if hidden else shown)


class SolverError(RspError):
    """A solver could not run, or could not take the model."""


class SizeLimitError(SolverError):
    """The model is larger than rsp builds, or than the solver's licence allows."""


class Stopped(Exception):
    """The time limit or Ctrl-C ended a step that has no partial result."""


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return "; did you mean ...?" for the known word nearest to `word`, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(str(word)[:100].lower(), by_lower_case, n=1)
    return f"; did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""


def number_ranges(numbers: Iterable[int]) -> str:
    """Write 1, 2, 3, 7 as "1-3, 7"."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and number <= runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def name_epochs(epochs: Iterable[int]) -> str:
    """Write "epoch 3" or "epochs 1-3, 7"; the epochs count from 1."""
    distinct = set(epochs)
    return f"epoch{'s' if len(distinct) > 1 else ''} {number_ranges(distinct)}"
