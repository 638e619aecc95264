"""`--help` in a user's words. Typer shows Python's types, such as <bool> and <list[str]>."""

import re
from functools import partial
from typing import Any

from typer.core import TyperCommand, TyperGroup


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types(self.get_params(ctx))
        super().format_help(ctx, formatter)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return list(map(_plain_usage, super().collect_usage_pieces(ctx)))


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types(self.get_params(ctx))
        super().format_help(ctx, formatter)


def _hide_types(parameters: list[Any]) -> None:
    for parameter in parameters:
        parameter.display_type_rich = partial(_value_shown, parameter)


def _value_shown(parameter: Any, ctx: Any) -> str | None:
    if parameter.param_type_name == "argument" or parameter.is_flag:
        return None
    if parameter.metavar:
        return parameter.metavar
    type_name = re.sub(r"list\[|[<>\]]", "", parameter.display_type(ctx))
    return type_name if "|" in type_name else parameter.name.rpartition("_")[2].upper()


def _plain_usage(piece: str) -> str:
    """`{INPUT...}...` becomes `INPUT...`, and `[[ROUTES]]` becomes `[ROUTES]`."""
    name = piece.strip("{}[].") + ("..." if "..." in piece else "")
    return f"[{name}]" if piece.startswith("[") else name
