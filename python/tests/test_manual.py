import re
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs/python.md"


def test_the_blocks_that_need_no_torch_run_and_print_what_the_page_shows(users_folder, capsys):
    page = PAGE.read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec("\n".join(block for block in blocks if not re.search(r"prooflog\.(torch|sb3)", block)), {})  # noqa: S102
    printed = capsys.readouterr().out
    assert re.search(r"^uncle\(ted,ann\)  \[by uncle\(X,Y\) :- ", printed, re.MULTILINE)
    assert re.search(r"```text\n(.*?)```", page, re.DOTALL)[1] in printed
