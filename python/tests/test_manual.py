"""The manual's examples run as the cells of a notebook, and print what it says."""

import re
from pathlib import Path

import matplotlib
import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

NOTEBOOK = ["docs/start/python.md", "docs/reference/python-runs.md", "docs/reference/python-rules.md"]


@pytest.mark.parametrize(("pages", "least"), [(NOTEBOOK, 6), (["README.md"], 1)])
def test_the_examples(pages: list[str], least: int, checkout: Path, capsys: pytest.CaptureFixture[str]) -> None:
    matplotlib.use("agg")
    settings = Config({"HistoryManager": {"enabled": False}, "InteractiveShell": {"ast_node_interactivity": "none"}})
    shell = InteractiveShell(config=settings, ipython_dir=str(Path.cwd()))  # type: ignore[no-untyped-call]
    text = "".join((checkout / page).read_text(encoding="utf-8") for page in pages)
    examples = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.DOTALL)
    assert len(examples) >= least
    for code, printed in examples:
        shell.run_cell(code, store_history=True).raise_error()  # type: ignore[no-untyped-call]
        assert capsys.readouterr().out == printed
