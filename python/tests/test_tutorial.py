import re
import shutil
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]


def test_the_python_of_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    page = (CHECKOUT / "docs/tutorial.md").read_text(encoding="utf-8")
    code, shown = re.search(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL).groups()
    shutil.copytree(CHECKOUT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec(code, {})  # noqa: S102
    assert capsys.readouterr().out == shown
