"""The outcome of a comparison, as DataFrames."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from rsp.errors import InputError
from rsp.io.text import PathLike
from rsp.results.reading import Results
from rsp.studies.comparison import entries, statistics
from rsp.studies.comparison.caveats import caveats
from rsp.studies.comparison.contradictions import contradictions


def has_finished_runs(results: Results) -> bool:
    runs = results.runs
    return bool((runs.instance_hash.notna() & (runs.stop_reason != "interrupted")).any())


class Comparison:
    """A contender is a solver's configuration with a method; a case is a problem with a seed.

    Attributes:
        summary: One row a contender, and one for the virtual best.
        runs: The runs that count, with their problem, contender, outcome and measures.
        progress: Their cost and bound over time.
        profile: The points of the performance profile.
        contradictions: Pairs of runs that cannot both be right.
        notes: What to know before trusting the figures.
    """

    def __init__(self, results: Results, shift: float, notes: Iterable[str] = ()) -> None:
        self.shift = statistics.checked_shift(shift)
        stored = results.runs
        if not has_finished_runs(results):
            raise InputError([*stored.message.unique(), "there are no finished runs to compare"])
        labelled = entries.labelled(stored)
        counted = entries.counted(labelled)
        self.progress: pd.DataFrame = results.progress[results.progress.run_id.isin(counted.run_id)]
        self.runs: pd.DataFrame = statistics.scored(counted, self.progress)
        self.summary: pd.DataFrame = statistics.summary(self.runs, self.shift)
        self.profile: pd.DataFrame = statistics.performance_profile(self.runs)
        self.contradictions: pd.DataFrame = contradictions(labelled)
        self.notes: list[str] = [*notes, *caveats(stored, self.runs)]

    def write(self, folder: PathLike) -> Path:
        """Write report.html, and each table as CSV and LaTeX. Returns the report's path."""
        from rsp.studies.comparison.report import write_report

        return write_report(self, Path(folder))

    def __repr__(self) -> str:
        findings = [f"Contradiction: {text}" for text in self.contradictions.description]
        return "\n".join([self.summary.to_string(index=False), *findings, *self.notes])
