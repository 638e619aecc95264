"""Small tables of facts, for notebooks."""

from collections.abc import Mapping
from html import escape


def html_summary(title: str, facts: Mapping[str, object]) -> str:
    """A two-column table; facts that are None or empty are left out."""
    rows = "".join(
        f'<tr><th style="text-align:left">{escape(name)}</th>'
        f'<td style="text-align:left">{escape(_text(value))}</td></tr>'
        for name, value in facts.items()
        if value is not None and value != ""
    )
    return f"<table><caption><b>{escape(title)}</b></caption>{rows}</table>"


def _text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
