import re
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs/python.md"


def test_the_blocks_that_need_no_torch_run_and_print_what_the_page_shows(capsys):
    page, names = PAGE.read_text(encoding="utf-8"), {}
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec("\n".join(block for block in blocks if not re.search(r"prooflog\.(torch|sb3)", block)), names)  # noqa: S102
    assert re.search(r"```text\n(.*?)```", page, re.DOTALL)[1] in capsys.readouterr().out
