"""What a reader must know before trusting a comparison's figures."""

from collections.abc import Iterator

import pandas as pd

from rsp.studies.comparison.statistics import shared_cases

_TERMS = {"threads": "threads", "target_gap": "gap", "time_limit": "time limit"}


def caveats(stored: pd.DataFrame, runs: pd.DataFrame) -> Iterator[str]:
    """`runs` are those of `stored` that count, scored."""
    if unread := stored.path[stored.instance_hash.isna()].nunique():
        yield f"Inputs left out because they could not be read: {unread:,}."
    if interrupted := (stored.stop_reason == "interrupted").sum():
        yield f"Runs left out because they were interrupted: {interrupted:,}."
    for contender, count in runs.contender[runs.outcome == "refused"].value_counts().items():
        yield (
            f"{contender} was refused by a size limit in {count:,} of its runs. These are not "
            "losses, and no mean includes them."
        )
    cases, shared = runs.case.nunique(), shared_cases(runs).case.nunique()
    if shared < cases:
        yield (
            f"Only {shared:,} of the {cases:,} cases are shared by the contenders, so their means "
            "cover different cases. The shared mean compares like with like."
        )
    for column, term in _TERMS.items():
        if runs[column].nunique(dropna=False) > 1:
            yield f"The runs are not on equal terms: they differ in {term}."
    if runs.hardware.nunique() > 1:
        yield "The runs are not on equal terms: they differ in hardware."
    without_solver = (runs.solver_seconds == 0) & (runs.outcome == "solved")
    if without_solver.any() and runs.configuration.nunique() > 1:
        yield (
            f"In {without_solver.sum():,} of the {len(runs):,} runs no solver was called, so their "
            "times say nothing about solvers. The method milp hands the model to the solver."
        )
