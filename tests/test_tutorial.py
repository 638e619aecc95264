"""The shell commands of the pages on importing and pictures run, and print what they show."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from rsp.cli import app

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("page", ["tutorial.md", "traces.md", "importing.md", "plots.md"])
def test_shell_commands(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "tutorial", tmp_path / "examples" / "tutorial")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    blocks = re.findall(r"```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?", text, re.S)
    assert blocks
    for commands, shown in blocks:
        printed = []
        for command in commands.replace("\\\n", "").splitlines():
            _, *words = shlex.split(command)
            result = CliRunner().invoke(app, words, catch_exceptions=False)
            assert result.exit_code == 0, result.output
            assert Path(words[words.index("--out") + 1]).exists()
            printed += result.output.splitlines()
        assert set(shown.splitlines()) <= set(printed)
