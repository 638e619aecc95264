"""No modules import each other in a circle, not even inside a function or only for types."""

import ast

import networkx as nx

from tests.generated import ROOT


def imported(path, modules):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in modules else node.module for name in names)


def circles(root):
    modules = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (root / "rsp").rglob("*.py")
    }
    # The top package holds the version, and loads its public names only on first use.
    graph = nx.DiGraph(
        (module, other)
        for module, path in modules.items()
        for other in imported(path, modules)
        if other in modules and module != "rsp"
    )
    return [sorted(group) for group in nx.strongly_connected_components(graph) if len(group) > 1]


def test_the_package_has_no_circle():
    assert circles(ROOT) == []


def test_a_circle_hidden_in_a_function_is_found(tmp_path):
    (tmp_path / "rsp").mkdir()
    (tmp_path / "rsp" / "a.py").write_text("def late():\n    from rsp import b\n")
    (tmp_path / "rsp" / "b.py").write_text("from rsp.a import late\n")
    assert circles(tmp_path) == [["rsp.a", "rsp.b"]]
