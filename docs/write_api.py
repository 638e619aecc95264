"""Write docs/api.md from the docstrings: python docs/write_api.py"""

import importlib
import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

PAGE = Path(__file__).with_name("api.md")
PACKAGES = ("rsp", "rsp.scenarios", "rsp.online", "rsp.importers", "rsp.plots")
MADE_BY_USERS = ("Heuristic", "Simulation", "SolverConfig")  # other classes come from a function
WIDTH = 100

HEAD = """# API reference

<!-- Made from the docstrings. After changing one, run: python docs/write_api.py -->

The names on this page are the public interface. Other modules may change without notice."""


def page() -> str:
    packages = [importlib.import_module(name) for name in PACKAGES]
    blocks = [HEAD, "\n".join(["| Package | Names |", "| --- | --- |", *map(index_row, packages)])]
    for package in packages:
        blocks += [f"## {package.__name__}", prose(package)]
        for name in sorted(package.__all__, key=str.lower):
            blocks += entry(f"{package.__name__}.{name}", getattr(package, name))
    return "\n\n".join(filter(None, blocks)) + "\n"


def index_row(package) -> str:
    anchor = package.__name__.replace(".", "")
    names = sorted(package.__all__, key=str.lower)
    links = ", ".join(f"[{name}](#{anchor}{name.lower()})" for name in names)
    return f"| `{package.__name__}` | {links} |"


def entry(name: str, value) -> list[str]:
    if not inspect.isclass(value):
        return [f"### {name}", code(call(name, value)) if callable(value) else "", prose(value)]
    blocks = [f"### {name}"]
    if value.__name__ in MADE_BY_USERS:
        blocks.append(code(call(name, value)))
    blocks.append(prose(value))
    if fields := [f"`{field}`" for field in inspect.get_annotations(value) if field[0] != "_"]:
        blocks.append(textwrap.fill(f"Attributes: {', '.join(fields)}.", WIDTH))
    return [*blocks, "\n".join(members(value))]


def members(kind: type) -> list[str]:
    items = []
    for name, member in vars(kind).items():
        is_property = isinstance(member, property | cached_property)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        if name[0] == "_" or not (is_property or is_method):
            continue
        text = " ".join(prose(getattr(kind, name)).split())
        if "Internal" not in text:
            label = name if is_property else call(name, getattr(kind, name))
            item = f"- `{label}`{': ' if text else ''}{text}"
            items.append(textwrap.fill(item, WIDTH, subsequent_indent="  ", break_on_hyphens=False))
    return items


def call(name: str, function) -> str:
    """Without annotations, whose aliases Python would spell out at length."""
    signature = inspect.signature(function)
    parameters = [
        each.replace(annotation=each.empty)
        for each in signature.parameters.values()
        if each.name != "self"
    ]
    text = f"{name}{inspect.Signature(parameters)}".replace("<factory>", "...")
    if inspect.isclass(function) or signature.return_annotation in (signature.empty, None):
        return text
    returned = inspect.formatannotation(signature.return_annotation).strip("'")
    return text + " -> " + re.sub(r"(\w+\.)+(?=\w)", "", returned)


def code(line: str) -> str:
    indents = {"initial_indent": " " * 4, "subsequent_indent": " " * 8}
    return textwrap.fill(line, WIDTH, break_on_hyphens=False, **indents)


def prose(value) -> str:
    """A docstring as Markdown: the lines under `Args:` become a list."""
    text = inspect.cleandoc(value.__doc__ or "")
    text = re.sub(r"(?m)^(Returns|Raises):\n(?: {4}.*\n?)+", lambda s: unindented(s[0]), text)

    def as_list(section: re.Match) -> str:
        items = re.sub(r"(?m)^ {4}([\w*][\w*, ]*):", r"- `\1`:", section[1])
        return re.sub(r"(?m)^ {8}", "  ", items)

    return re.sub(r"(?m)^(?:Args|Attributes):\n((?: {4}.*\n?)+)", as_list, text)


def unindented(section: str) -> str:
    return textwrap.fill(" ".join(section.split()), WIDTH) + "\n" * section.endswith("\n")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
