import runpy
from pathlib import Path

_shared = runpy.run_path(str(Path(__file__).resolve().parents[1] / "tests/conftest.py"))
problem_folder = _shared["problem_folder"]
problems = _shared["problems"]
users_folder = _shared["users_folder"]
