"""The manual's examples run as the cells of a notebook, and print what it says."""

import re
from pathlib import Path

import matplotlib
import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config


@pytest.mark.parametrize(("page", "least"), [("docs/start/python.md", 6), ("README.md", 1)])
def test_the_examples(page: str, least: int, checkout: Path, capsys: pytest.CaptureFixture[str]) -> None:
    matplotlib.use("agg")
    settings = Config({"HistoryManager": {"enabled": False}, "InteractiveShell": {"ast_node_interactivity": "none"}})
    shell = InteractiveShell(config=settings, ipython_dir=str(Path.cwd()))  # type: ignore[no-untyped-call]
    examples = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", (checkout / page).read_text(), re.DOTALL)
    assert len(examples) >= least
    for code, printed in examples:
        shell.run_cell(code, store_history=True).raise_error()  # type: ignore[no-untyped-call]
        assert capsys.readouterr().out == printed
