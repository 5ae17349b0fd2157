#!/usr/bin/env python3
"""Find or install the libtorch that prooflog links, and print its folder.

A LIBTORCH that is set is checked and used. Otherwise the libraries are taken from the
PyTorch wheel into the user's cache, once. The build runs this script; `make` runs it first,
since cargo would hide the download's progress. `--version` prints the version that is needed.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

VERSION = "2.15.0"
# The Linux wheel's libtorch_cpu.so links these two small CUDA libraries even with no GPU.
CUDA_RUNTIME = ["nvidia-cuda-runtime==13.2.*", "nvidia-cuda-cupti==13.2.*"]
LINUX_CPU_LIBRARIES = re.compile(
    r"lib(torch_cpu|c10|gomp|cudart|cupti|arm_compute|nvpl|gfortran|openblas)(?!_cuda).*\.so"
)
LICENCE = re.compile(r"[^/]+\.dist-info/.*(licen[cs]e|notice)", re.IGNORECASE)


class SetupError(Exception):
    """A failure whose message tells the user what to do."""


def installed_version(folder: Path) -> str | None:
    """The version of the libtorch in `folder`, or None if it holds none."""
    if not any((folder / "lib").glob("libtorch_cpu.*")):
        return None
    for header in ("torch/headeronly/version.h", "torch/csrc/api/include/torch/version.h"):
        path = folder / "include" / header
        text = path.read_text(encoding="utf-8") if path.is_file() else ""
        parts = re.findall(r"#define TORCH_VERSION_(?:MAJOR|MINOR|PATCH) (\d+)", text)
        if len(parts) == 3:
            return ".".join(parts)
    return None


def check(folder: Path, remedy: str) -> None:
    """Raise unless `folder` holds the one version that tch is built for."""
    found = installed_version(folder)
    if found != VERSION:
        holds = f"libtorch {found}" if found else "no libtorch (include/ and lib/)"
        raise SetupError(f"{folder} holds {holds}, and prooflog needs {VERSION}. {remedy}")


def pip(*arguments: str) -> None:
    """Run pip, keeping stdout free for the folder's name."""
    command = [sys.executable, "-m", "pip", *arguments, "--only-binary=:all:"]
    if subprocess.run(command, stdout=sys.stderr, check=False).returncode != 0:
        raise SetupError(
            f"pip could not fetch torch {VERSION}. Check the network and that pip is installed, "
            f"or set LIBTORCH to a folder that holds libtorch {VERSION}."
        )


def unpack_cpu(scratch: Path, target: Path) -> None:
    """Take the headers, CPU libraries and licences from the wheels, skipping gigabytes of CUDA."""
    linux = sys.platform == "linux"
    wheels = [f"torch=={VERSION}", *(CUDA_RUNTIME if linux else [])]
    pip("download", "--no-deps", "--dest", str(scratch), *wheels)
    for wheel in scratch.glob("*.whl"):
        with zipfile.ZipFile(wheel) as archive:
            for member in archive.infolist():
                path = Path(member.filename)
                if member.is_dir() or ".." in path.parts:
                    continue
                if path.parts[:2] == ("torch", "include"):
                    out = target.joinpath(*path.parts[1:])
                elif LINUX_CPU_LIBRARIES.match(path.name) or path.suffix == ".dylib":
                    out = target / "lib" / path.name
                elif LICENCE.match(member.filename):
                    out = target / "licenses" / path
                else:
                    continue
                out.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, out.open("wb") as sink:
                    shutil.copyfileobj(source, sink)
    if linux:
        # The wheel's own libtorch.so is an empty shell that pulls in libtorch_cuda.so.
        (target / "lib" / "libtorch.so").symlink_to("libtorch_cpu.so")


def unpack_cuda(target: Path) -> None:
    """Install the wheel with its CUDA dependencies, which its libraries find by relative path."""
    pip("install", "--target", str(target / "site"), f"torch=={VERSION}")
    for part in ("include", "lib"):
        (target / part).symlink_to(Path("site") / "torch" / part)


def flavour() -> str:
    """`cuda` where there is an NVIDIA driver, unless PROOFLOG_LIBTORCH_FLAVOUR decides."""
    default = "cuda" if shutil.which("nvidia-smi") else "cpu"
    chosen = os.environ.get("PROOFLOG_LIBTORCH_FLAVOUR") or default
    if chosen not in ("cpu", "cuda"):
        raise SetupError(f"PROOFLOG_LIBTORCH_FLAVOUR is {chosen!r}. Set it to cpu or cuda.")
    return chosen


def cached() -> Path:
    """The libtorch in the user's cache. A rename completes it, so it is whole or absent."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "prooflog"
    kind = flavour()
    folder = cache / f"libtorch-{VERSION}-{kind}"
    if not folder.exists():
        print(f"Fetching libtorch {VERSION} ({kind}) into {folder}, once.", file=sys.stderr)
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache, prefix="partial-") as scratch:
            target = Path(scratch) / "libtorch"
            if kind == "cuda":
                unpack_cuda(target)
            else:
                unpack_cpu(Path(scratch), target)
            if not folder.exists():
                target.rename(folder)
    check(folder, "Delete that folder and build again.")
    return folder


def locate() -> Path:
    """The folder of the libtorch to link."""
    if given := os.environ.get("LIBTORCH"):
        folder = Path(given).resolve()
        check(folder, "Correct LIBTORCH, or unset it and the build will fetch the right one.")
        return folder
    return cached()


def main() -> int:
    """Print the folder, or what to do."""
    try:
        print(VERSION if sys.argv[1:] == ["--version"] else locate())
    except (SetupError, OSError, zipfile.BadZipFile) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
