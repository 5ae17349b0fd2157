#!/usr/bin/env python3
"""Put the built binary and its libtorch under a prefix, or into a relocatable archive.

The binary looks for its libraries in ../lib/prooflog, so either copy runs from anywhere with no
LD_LIBRARY_PATH, and needs neither the checkout nor the user's cache.
"""

from __future__ import annotations

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from libtorch import LICENCE, SetupError, locate

CHECKOUT = Path(__file__).resolve().parent.parent
BINARY = Path("bin/prooflog")
LIBRARIES = Path("lib/prooflog")
COMPLETIONS = {
    "bash": Path("share/bash-completion/completions/prooflog"),
    "zsh": Path("share/zsh/site-functions/_prooflog"),
    "fish": Path("share/fish/vendor_completions.d/prooflog.fish"),
}
NOTICE = """\
lib/prooflog holds libraries from the PyTorch wheel (BSD-3-Clause; it bundles further libraries)
and from NVIDIA's CUDA wheels (NVIDIA's licence). They keep their own terms, which apply to anyone
who passes this archive on. The texts are in licenses/.
"""


def output(binary: Path, *arguments: str) -> str:
    """What the binary prints."""
    return subprocess.run([binary, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def shared_libraries(libtorch: Path) -> list[Path]:
    """libtorch's libraries, and those of the CUDA wheels that pip put beside it."""
    lib = (libtorch / "lib").resolve()
    files = [*lib.iterdir(), *lib.parent.parent.glob("nvidia/*/lib/*")]
    return [file for file in files if ".so" in file.suffixes or file.suffix == ".dylib"]


def licences(libtorch: Path) -> dict[Path, Path]:
    """The licence files of the wheels that the libraries came from, by their paths in the wheels."""
    # The CPU libraries have them in a folder of their own. Where pip installed a wheel, they are beside it.
    folders = (libtorch / "licenses", (libtorch / "lib").resolve().parent.parent)
    files = {file.relative_to(folder): file for folder in folders for file in folder.glob("*.dist-info/**/*")}
    return {
        path: file
        for path, file in files.items()
        if path.parts[0].startswith(("torch-", "nvidia")) and LICENCE.match(path.as_posix()) and file.is_file()
    }


def linked_libtorch(binary: Path) -> Path | None:
    """The libtorch that the binary was built with, or None for the light build."""
    return None if "no libtorch" in output(binary, "--version") else locate()


def install(binary: Path, libtorch: Path | None, prefix: Path) -> None:
    """Copy first and rename last, so that a full disk leaves an earlier installation whole."""
    for path in (BINARY, LIBRARIES, *COMPLETIONS.values()):
        (prefix / path).parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=prefix / "lib", prefix=".prooflog-") as name:
        scratch = Path(name)
        (scratch / "new").mkdir()
        for library in shared_libraries(libtorch) if libtorch else []:
            # A link to a neighbour stays a link, or the loader would take it for a second library.
            keep = library.is_symlink() and len(library.readlink().parts) == 1
            shutil.copy(library, scratch / "new", follow_symlinks=not keep)
        partial = prefix / BINARY.with_name(".prooflog.partial")
        try:
            shutil.copy(binary, partial)
            if (prefix / LIBRARIES).exists():
                (prefix / LIBRARIES).rename(scratch / "old")
            (scratch / "new").rename(prefix / LIBRARIES)
            partial.replace(prefix / BINARY)
        finally:
            partial.unlink(missing_ok=True)
    for shell, path in COMPLETIONS.items():
        (prefix / path).write_text(output(prefix / BINARY, "completions", shell), encoding="utf-8")


def uninstall(prefix: Path) -> None:
    """Remove what `install` wrote, and nothing else."""
    for path in (BINARY, *COMPLETIONS.values()):
        (prefix / path).unlink(missing_ok=True)
    if (prefix / LIBRARIES).exists():
        shutil.rmtree(prefix / LIBRARIES)


def unowned(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    """The entry without the builder's account."""
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = ""
    return entry


def dist(binary: Path, libtorch: Path, folder: Path) -> Path:
    """Write the archive, which unpacks to one folder of its own name."""
    version = output(binary, "-V").split()[1]
    name = f"prooflog-{version}-{platform.machine()}-{sys.platform}"
    if not (texts := licences(libtorch)):
        raise SetupError(
            f"{libtorch} has no licence texts, which an archive needs. If it is in prooflog's cache, delete it; "
            "otherwise unset LIBTORCH. Then run make dist again"
        )
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as scratch:
        root, partial = Path(scratch) / name, Path(scratch) / "archive"
        install(binary, libtorch, root)
        (root / "NOTICE").write_text(NOTICE, encoding="utf-8")
        extras = ("README.md", "LICENSE*", "docs", "examples")
        with tarfile.open(partial, "w:gz", compresslevel=4) as archive:
            archive.add(root, name, filter=unowned)
            for path in sorted(path for pattern in extras for path in CHECKOUT.glob(pattern)):
                archive.add(path, f"{name}/{path.name}", filter=unowned)
            for path, file in sorted(texts.items()):
                archive.add(file, f"{name}/licenses/{path}", filter=unowned)
        return partial.replace(folder / f"{name}.tar.gz")


def main() -> int:
    """Do what the command line asks, and print the binary or the archive."""
    target = Path(os.environ.get("CARGO_TARGET_DIR") or CHECKOUT / "target")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("install", "uninstall", "dist"))
    parser.add_argument("folder", type=Path, help="the prefix, or the archive's folder")
    parser.add_argument("--binary", type=Path, default=target / "release" / "prooflog")
    parser.add_argument("--libtorch", type=Path, help="by default, the one that the build uses")
    options = parser.parse_args()
    folder = options.folder.expanduser().resolve()
    try:
        if options.action == "uninstall":
            uninstall(folder)
        elif options.action == "dist":
            print(dist(options.binary.resolve(), options.libtorch or locate(), folder))
        else:
            install(options.binary, options.libtorch or linked_libtorch(options.binary.resolve()), folder)
            print(folder / BINARY)
            if folder / "bin" not in (Path(entry).resolve() for entry in os.get_exec_path()):
                print(f"note: {folder / 'bin'} is not on your PATH", file=sys.stderr)
    except (SetupError, OSError, subprocess.CalledProcessError) as error:
        advice = " Choose a folder that you may write to, such as PREFIX=~/.local."
        print(f"error: {error}.{advice * isinstance(error, PermissionError)}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
