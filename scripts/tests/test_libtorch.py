"""Choosing and fetching libtorch, with stand-ins for nvidia-smi, pip and the platform."""

from __future__ import annotations

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

import libtorch

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins are for Linux")


@pytest.fixture(autouse=True)
def machine(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    """No nvidia-smi, an empty cache, and a pip that prints its arguments and fails."""
    (tmp_path / "pip.py").write_text("import sys; sys.exit('pip ' + ' '.join(sys.argv[1:]))")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("LIBTORCH", raising=False)
    monkeypatch.delenv("PROOFLOG_LIBTORCH_FLAVOUR", raising=False)


def fill_cache() -> None:
    parts = zip(("MAJOR", "MINOR", "PATCH"), libtorch.VERSION.split("."), strict=True)
    header = "".join(f"#define TORCH_VERSION_{part} {number}\n" for part, number in parts)
    for kind in ("cpu", "cuda"):
        for name in ("lib/libtorch_cpu.so", "include/torch/headeronly/version.h"):
            path = libtorch.cache() / f"libtorch-{libtorch.VERSION}-{kind}" / name
            path.parent.mkdir(parents=True)
            path.write_text(header)


def install_driver(folder: Path, version: str, capability: str) -> None:
    """An nvidia-smi that answers each query by running a shell command."""
    program = folder / "nvidia-smi"
    program.write_text(f'#!/bin/sh\ncase "$1" in *=driver_version) {version};; *=compute_cap) {capability};; esac\n')
    program.chmod(0o755)


def run() -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, libtorch.__file__], capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("version", "capability", "flavour", "reason"),
    [
        ("echo 580.65.06", "echo 7.5", "cuda", ""),
        ("echo 590.44; echo 590.44", "echo 6.1; echo 12.0", "cuda", ""),
        ("echo 575.57.08", "echo 8.9", "cpu", "version 575, and CUDA 13 needs 580"),
        ("echo 470.256.02", "echo 'not a valid field'; exit 2", "cpu", "version 470"),
        ("echo 580.65.06", "echo 7.0", "cpu", "capability 7.0, and CUDA 13 needs 7.5"),
        ("echo 580.65.06", "echo '[N/A]'", "cpu", "does not give"),
        ("echo 'cannot reach the driver'; exit 9", "exit 9", "cpu", "no working driver"),
    ],
)
def test_cuda_needs_both_a_driver_and_a_gpu_that_suit_it(
    tmp_path: Path, version: str, capability: str, flavour: str, reason: str
) -> None:
    fill_cache()
    install_driver(tmp_path, version, capability)
    ran = run()
    assert ran.stdout.strip().endswith(flavour)
    assert reason in ran.stderr if reason else not ran.stderr


def test_the_watched_file_changes_only_with_the_machine(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    fill_cache()
    assert libtorch.locate().name.endswith("cpu")
    first = libtorch.watched().stat().st_mtime
    libtorch.locate()
    with monkeypatch.context() as forced:
        forced.setenv("PROOFLOG_LIBTORCH_FLAVOUR", "cuda")
        assert libtorch.locate().name.endswith("cuda")
    assert libtorch.watched().stat().st_mtime == first

    install_driver(tmp_path, "echo 580.1", "echo 9.0")
    assert libtorch.locate().name.endswith("cuda")
    assert libtorch.watched().stat().st_mtime > first


@pytest.mark.parametrize(("flavour", "size"), [("cpu", "0.6 GB"), ("cuda", "3 GB")])
def test_the_size_comes_before_pip_is_asked_for_a_wheel_that_exists(
    monkeypatch: pytest.MonkeyPatch, flavour: str, size: str
) -> None:
    monkeypatch.setenv("PROOFLOG_LIBTORCH_FLAVOUR", flavour)
    ran = run()
    assert ran.returncode == 2
    assert ran.stderr.index(size) < ran.stderr.index("--python-version=3.11") < ran.stderr.index("make light")
    assert os.listdir(libtorch.cache()) == []


@pytest.mark.parametrize(("system", "words"), [("win32", "WSL 2"), ("darwin", "Intel Macs")])
def test_a_platform_with_no_libtorch_is_named(monkeypatch: pytest.MonkeyPatch, system: str, words: str) -> None:
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    with pytest.raises(libtorch.SetupError, match=words):
        libtorch.locate()


def test_a_cache_that_cannot_be_written_gets_one_line(tmp_path: Path) -> None:
    # Permissions would not stop root.
    (tmp_path / "cache").write_text("a file in the folder's place")
    [line] = run().stderr.splitlines()
    assert "cannot be written" in line
    assert "XDG_CACHE_HOME" in line
