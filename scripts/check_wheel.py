#!/usr/bin/env python3
"""Install each given wheel or sdist into an empty venv, far from the checkout, and use it as a new user would."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

NEWEST_GLIBC = (2, 28)
FIVE_LINES = """
import prooflog

run = prooflog.train("kg", "couples.csv", out="run")
answers = run.predict("husband(bob, X)")
print(answers.to_pandas()[["tail", "calibrated", "rule"]])
print(answers[0].proof)
"""


def expect(folder: Path, command: list[str], words: str, code: int = 0) -> str:
    """Run a program of the venv in `folder`, stop unless it prints `words` and exits with `code`, and give stdout."""
    unset = ("PYTHONPATH", "CARGO_TARGET_DIR", "LD_LIBRARY_PATH")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    line = [str(folder / "venv/bin" / command[0]), *command[1:]]
    ran = subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if ran.returncode != code or words not in ran.stdout + ran.stderr:
        sys.exit(
            f"{' '.join(command)}: expected {words!r} and code {code}, not {ran.returncode}:\n{ran.stdout}{ran.stderr}"
        )
    return ran.stdout


def check_tag(wheel: Path) -> None:
    """Stop unless a Linux wheel serves old systems."""
    tags = [(int(major), int(minor)) for major, minor in re.findall(r"manylinux_(\d+)_(\d+)", wheel.name)]
    if "linux" in wheel.name and not any(tag <= NEWEST_GLIBC for tag in tags):
        sys.exit(f"{wheel.name} is not tagged manylinux for glibc 2.28 or older")


def check(package: Path, folder: Path) -> None:
    """Train and predict from Python, and then use that run from the command."""
    venv.create(folder / "venv", with_pip=True)
    expect(folder, ["pip", "install", "--no-cache-dir", str(package), "pandas"], "Successfully installed")
    couples = "".join(f"w{n},wife,h{n}\nh{n},husband,w{n}\n" for n in range(100))
    (folder / "couples.csv").write_text(f"head,relation,tail\n{couples}ann,wife,bob\n", encoding="utf-8")

    expect(folder, ["python", "-c", FIVE_LINES], "wife(ann,bob)")
    expect(folder, ["prooflog", "--version"], "no libtorch")
    expect(folder, ["prooflog", "eval", "run"], "mrr")
    proofs = expect(folder, ["prooflog", "predict", "run", "--goal", "husband(bob, X)", "--json"], "husband(bob,ann)")
    (folder / "proofs.json").write_text(proofs, encoding="utf-8")
    expect(folder, ["prooflog", "check", "proofs.json", "run"], "")
    expect(folder, ["prooflog", "train", "demo"], "needs libtorch", code=2)


def main() -> None:
    """Check each package that the command line names."""
    if len(sys.argv) < 2:
        sys.exit("usage: check_wheel.py PACKAGE...")
    for package in (Path(name).resolve() for name in sys.argv[1:]):
        check_tag(package)
        with tempfile.TemporaryDirectory() as folder:
            check(package, Path(folder))
        print(f"{package.name} installs and runs", flush=True)


if __name__ == "__main__":
    main()
