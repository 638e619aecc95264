"""docs/api.md is current, and holds every public name."""

import ast
import importlib
import runpy

import pytest

import rsp
from tests.generated import ROOT

REFERENCE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
PACKAGES = ["rsp", "rsp.importers", "rsp.online", "rsp.plots", "rsp.scenarios"]


def test_the_page_is_what_the_docstrings_give():
    fresh = runpy.run_path(str(ROOT / "docs" / "write_api.py"))["page"]()
    assert fresh == REFERENCE, "run: python docs/write_api.py"


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_has_a_docstring_and_an_entry(package):
    module = importlib.import_module(package)
    for name in module.__all__:
        text = getattr(module, name).__doc__
        # A dataclass or a named tuple without a docstring is given its signature as one.
        assert text and not text.startswith(f"{name}("), name
        assert f"### {package}.{name}\n" in REFERENCE


def test_type_checkers_see_the_names_that_load_lazily():
    tree = ast.parse((ROOT / "rsp" / "__init__.py").read_text(encoding="utf-8"))
    declared = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias)}
    assert declared - {None} == set(rsp.__all__)
