"""Write the tables and figures of a reproduction."""

from pathlib import Path

import pandas as pd

from rsp.io.text import replacing
from rsp.plots.style import save_figure
from rsp.studies.paper.claims import claims
from rsp.studies.paper.figures import paper_figures
from rsp.studies.paper.statistics import Samples, figure_points


def write_report(measurements: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """Returns the paper's numbers beside ours."""
    samples = Samples(measurements)
    points, compared = figure_points(samples), claims(samples)
    for name, table in (("measurements", measurements), ("points", points), ("claims", compared)):
        with replacing(folder / f"{name}.parquet") as draft:
            table.to_parquet(draft, index=False)
    with replacing(folder / "claims.csv") as draft:
        compared.to_csv(draft, index=False, float_format="%.3f")
    for name, figure in paper_figures(points, samples):
        for ending in ("png", "pdf"):
            save_figure(figure, folder / f"{name}.{ending}")
    return compared
