"""Tables as text, CSV and LaTeX, in which users' names stay text."""

import pandas as pd

from rsp.studies.comparison.sheets import Sheet

_FORMULA_STARTS = ("=", "+", "-", "@")
_LATEX_ESCAPES = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    # After a row's end, LaTeX would read a bare [ or * as an option of the line break.
    | {letter: f"{{{letter}}}" for letter in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def to_text(sheet: Sheet) -> str:
    headings = [column.heading for column in sheet.columns.values()]
    return pd.DataFrame(sheet.cells(), columns=headings).to_string(index=False)


def to_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defused(value: object) -> object:
        is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
        return f"'{value}" if is_formula else value

    return frame.map(defused).to_csv(index=False, lineterminator="\r\n")


def to_latex(sheet: Sheet) -> str:
    """A tabular that needs no package."""

    def row(cells: list[str]) -> str:
        return " & ".join(map(_latex_text, cells)) + r" \\"

    columns = sheet.columns.values()
    alignment = "".join("l" if column.is_text else "r" for column in columns)
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        row([column.heading for column in columns]),
        r"\hline",
        *map(row, sheet.cells()),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _latex_text(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text).translate(_LATEX_ESCAPES)
