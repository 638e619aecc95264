"""One self-contained HTML report, with its tables beside it."""

import base64
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
from matplotlib.figure import Figure

from rsp import __version__
from rsp.batch.display import number
from rsp.io.text import replacing
from rsp.studies.comparison import figures
from rsp.studies.comparison.exports import to_csv, to_latex
from rsp.studies.comparison.sheets import (
    Column,
    Sheet,
    contradictions_sheet,
    runs_sheet,
    summary_sheet,
)
from rsp.studies.comparison.statistics import horizon

if TYPE_CHECKING:
    from rsp.studies.comparison.comparison import Comparison

_MOST_ROWS = 1_000
_SETTINGS = {
    "contender": Column("contender"),
    "method": Column("method"),
    "time_limit": Column("time limit (s)", number),
    "target_gap": Column("gap", number),
    "threads": Column("threads", number),
    "options": Column("options"),
    "versions": Column("versions"),
}


def write_report(comparison: "Comparison", folder: Path) -> Path:
    sheets = {
        "summary": summary_sheet(comparison.summary),
        "compared-runs": runs_sheet(comparison.runs),
        "contradictions": contradictions_sheet(comparison.contradictions),
    }
    for name, sheet in sheets.items():
        _write(folder / f"{name}.csv", to_csv(sheet.frame))
        _write(folder / f"{name}.tex", to_latex(sheet))
    _write(folder / "report.html", _page(comparison, sheets))
    return folder / "report.html"


def _page(comparison: "Comparison", sheets: dict[str, Sheet]) -> str:
    runs, profile, progress = comparison.runs, comparison.profile, comparison.progress
    styles, listed = figures.contender_styles(runs), sheets["compared-runs"]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = (files(__package__) / "report.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        comparison=comparison,
        summary=sheets["summary"],
        contradictions=sheets["contradictions"],
        runs=Sheet(listed.frame.head(_MOST_ROWS), listed.columns | {"message": Column("message")}),
        settings=Sheet(runs.drop_duplicates("contender"), _SETTINGS),
        profile=None if profile.empty else _image(figures.profile_figure(profile, runs, styles)),
        progress=None
        if progress.empty
        else _image(figures.progress_figure(runs, progress, styles)),
        most_panels=figures.MOST_PANELS,
        horizon=horizon(runs),
        hardware=runs.hardware.dropna().unique(),
        version=__version__,
    )


def _image(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(figures.as_svg(figure)).decode()}"


def _write(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode())
