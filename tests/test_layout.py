"""Imports go one way, in the order that docs/architecture.md gives."""

import ast

from tests.generated import ROOT

LAYERS = """
    version errors limits settings summary schema messages validation network graphs instance plan
    checker routing interference rules tables io result checking hooks clock solvers provenance run
    milp model problem kernels relaxation search single warmup multi custom scenarios online
    importers methods reporting solving plots experiments cli __init__ __main__
""".split()  # noqa: SIM905


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "rsp":
            yield from (alias.name for alias in node.names if alias.name in LAYERS)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("rsp."):
            yield node.module.split(".")[1]


def test_no_part_imports_from_a_later_one():
    backwards = [
        f"{path.relative_to(ROOT)} imports {part}"
        for path in (ROOT / "rsp").rglob("*.py")
        for own in [path.relative_to(ROOT / "rsp").parts[0].removesuffix(".py")]
        for part in imported_parts(path)
        if LAYERS.index(part) > LAYERS.index(own)
    ]
    assert backwards == []


def test_the_checker_shares_no_code_with_the_models():
    path = ROOT / "rsp" / "checker.py"
    assert set(imported_parts(path)) == {"instance", "plan", "schema"}
    assert "instance.network" not in path.read_text(encoding="utf-8")
