#!/usr/bin/env python3
"""Find or install the libtorch that prooflog links, and print its folder.

A LIBTORCH that is set is checked and used. Otherwise the libraries are taken from the
PyTorch wheel into the user's cache, once. The build runs this script; `make` runs it first,
since cargo would hide the download's progress. `--version` prints the version that is needed,
and `--watch` the file that changes when this machine comes to suit another flavour.
"""

from __future__ import annotations

import contextlib
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

VERSION = "2.15.0"
# No Python code of torch is used, so the wheel for this Python serves whichever one runs pip.
WHEEL_PYTHON = "3.11"
# What the wheel's CUDA 13 libraries need.
OLDEST_DRIVER = 580
OLDEST_CAPABILITY = (7, 5)
DOWNLOAD_SIZES = {"cpu": "up to 0.6 GB", "cuda": "about 3 GB"}
LIGHT_BUILD = "`make light` builds prooflog without libtorch."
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
    command = [sys.executable, "-m", "pip", *arguments, "--only-binary=:all:", f"--python-version={WHEEL_PYTHON}"]
    if subprocess.run(command, stdout=sys.stderr, check=False).returncode != 0:
        raise SetupError(
            f"pip could not fetch torch {VERSION}, for the reason above. Its wheels are for Apple silicon and for "
            f"Linux with glibc 2.28 or later. LIBTORCH may name a folder that holds libtorch {VERSION}, "
            f"and {LIGHT_BUILD}"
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


def ask_driver(field: str) -> list[tuple[int, ...]]:
    """A dotted number for each GPU, from nvidia-smi. There are none if it fails."""
    command = ["nvidia-smi", f"--query-gpu={field}", "--format=csv,noheader"]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, errors="replace", check=True, timeout=30)
    except (OSError, subprocess.SubprocessError):
        return []
    numbers = [line.strip() for line in answer.stdout.splitlines()]
    return [tuple(map(int, number.split("."))) for number in numbers if re.fullmatch(r"\d+(\.\d+)*", number)]


def why_not_cuda() -> str | None:
    """What keeps the CUDA libraries from running on a machine that has nvidia-smi."""
    if not (drivers := ask_driver("driver_version")):
        return "nvidia-smi finds no working driver and GPU"
    if drivers[0][0] < OLDEST_DRIVER:
        return f"the NVIDIA driver has version {drivers[0][0]}, and CUDA 13 needs {OLDEST_DRIVER}"
    if not (capabilities := ask_driver("compute_cap")):
        return "nvidia-smi does not give the GPU's compute capability"
    if max(capabilities) < OLDEST_CAPABILITY:
        best, oldest = (".".join(map(str, number)) for number in (max(capabilities), OLDEST_CAPABILITY))
        return f"the GPU has compute capability {best}, and CUDA 13 needs {oldest}"
    return None


def suited_flavour() -> str:
    """`cuda` if this machine can run it."""
    if sys.platform != "linux" or not shutil.which("nvidia-smi"):
        return "cpu"
    if reason := why_not_cuda():
        print(f"Using libtorch for the CPU: {reason}.", file=sys.stderr)
        return "cpu"
    return "cuda"


def cache() -> Path:
    """prooflog's folder in the user's cache."""
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "prooflog"


def watched() -> Path:
    """The file that holds the flavour that last suited this machine. Cargo links again when it changes."""
    return cache() / "libtorch-flavour"


def remember(kind: str) -> None:
    """Touch the watched file only if the flavour has changed. A cache that is read-only goes without it."""
    with contextlib.suppress(OSError):
        if not watched().exists():
            watched().write_text(kind, encoding="utf-8")
            # The build that is running this script must not take the new file for a change.
            os.utime(watched(), (1, 1))
        elif watched().read_text(encoding="utf-8") != kind:
            watched().write_text(kind, encoding="utf-8")


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder in the cache."""
    try:
        cache().mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryDirectory(dir=cache(), prefix="partial-")
    except OSError as error:
        raise SetupError(
            f"libtorch is kept in {cache()}, which cannot be written ({error.strerror}). "
            "Set XDG_CACHE_HOME to a folder that can."
        ) from error


def cached(kind: str) -> Path:
    """The libtorch in the user's cache. A rename completes it, so it is whole or absent."""
    folder = cache() / f"libtorch-{VERSION}-{kind}"
    if not os.path.exists(folder):
        with scratch_folder() as scratch:
            size = DOWNLOAD_SIZES[kind]
            print(f"Fetching libtorch {VERSION} ({kind}, {size}) into {folder}, once.", file=sys.stderr)
            target = Path(scratch) / "libtorch"
            if kind == "cuda":
                print("PROOFLOG_LIBTORCH_FLAVOUR=cpu fetches far less.", file=sys.stderr)
                unpack_cuda(target)
            else:
                unpack_cpu(Path(scratch), target)
            if not folder.exists():
                target.rename(folder)
    check(folder, "Delete that folder and build again.")
    return folder


def fetched() -> Path:
    """The cached libtorch of the flavour that suits this machine, unless PROOFLOG_LIBTORCH_FLAVOUR decides."""
    if sys.platform == "darwin" and platform.machine() == "x86_64":
        raise SetupError(
            f"PyTorch publishes no libtorch {VERSION} for Intel Macs. Set LIBTORCH to one built from source; or "
            f"{LIGHT_BUILD} On Apple silicon, use a Python that does not run under Rosetta."
        )
    chosen = os.environ.get("PROOFLOG_LIBTORCH_FLAVOUR")
    if chosen and chosen not in ("cpu", "cuda"):
        raise SetupError(f"PROOFLOG_LIBTORCH_FLAVOUR is {chosen!r}. Set it to cpu or cuda.")
    if chosen == "cuda" and sys.platform != "linux":
        raise SetupError("libtorch has CUDA only on Linux. Unset PROOFLOG_LIBTORCH_FLAVOUR.")
    kind = chosen or suited_flavour()
    folder = cached(kind)
    if not chosen:
        remember(kind)
    return folder


def locate() -> Path:
    """The folder of the libtorch to link."""
    if sys.platform in ("win32", "cygwin", "msys"):
        raise SetupError("prooflog cannot link libtorch on Windows. Build it in WSL 2.")
    if given := os.environ.get("LIBTORCH"):
        folder = Path(given).resolve()
        check(folder, "Correct LIBTORCH, or unset it and the build will fetch the right one.")
        return folder
    return fetched()


def main() -> int:
    """Print the folder, or what to do."""
    try:
        if sys.argv[1:] == ["--version"]:
            print(VERSION)
        elif sys.argv[1:] == ["--watch"]:
            print(watched())
        else:
            print(locate())
    except (SetupError, OSError, zipfile.BadZipFile) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
