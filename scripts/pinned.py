"""Checks that a short run of each trainer still ends with the weights and figures that it had in the first release.

    scripts/pinned.py                      compares this checkout's build with tests/fixtures/pinned.json
    scripts/pinned.py --binary OLD --record FILE   records another build, for use with --against FILE

Rounding depends on the processor's instruction set, so the recorded hashes hold only on one like that named in the
file. Elsewhere, build commit 44b3c82 and record it first. A run is trained from the recipe that the recorded run
stored, so the check also shows that such a recipe keeps its meaning when a default changes.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import random
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[1]
SMALL_KG = "mining.max_length=2 prior.dimension=16 prior.epochs=3 combine.queries=100"
SMALL_NETWORK = 'digits=2 batch=64 epochs=2 validate_every=1 attempts=2 after=8 above=0.0 precision="f32"'
CNN = 'networks.digit_net={kind="cnn",convolutions=[{channels=8,pool=2}],augment={shear=0.1}}'
MODULE = 'networks.digit_net={kind="torchscript",file="digit_net.pt"}'

# The recipe, the data and the settings of each run.
RUNS = {
    "ppo": ("reachability", "reachability", "iterations=6 validate_every=2 episodes=256"),
    "ppo-wide": ("ppo", "routes", "iterations=3 episodes=64 policy.dimension=160"),
    "ppo-graph": ("demo", "kinship", "iterations=3 episodes=256 prior.epochs=2 combine.queries=100"),
    "dp": ("dp", "routes", "iterations=5 batch_size=4"),
    "dp-graph": ("dp", "kinship", "iterations=1 rule_depth=2 goal_size=6 provable_negatives=0.5 prior.epochs=1"),
    "slp": ("slp", "grammar", "iterations=10"),
    "kg": ("kg", "kinship", SMALL_KG),
    "kg-rotate": ("kg", "kinship", f"{SMALL_KG} prior.model=rotate"),
    "kg-matrices": ("kg", "kinship", f"{SMALL_KG} prior.model=matrices chains.shortcuts=5"),
    "kg-superposition": ("kg", "kinship", f"{SMALL_KG} prior.model=superposition"),
    "neural-dp": ("mnist-addition", "digits", f"{SMALL_NETWORK} {CNN}"),
    "neural-reinforce": ("mnist-addition-pg", "digits", f"{SMALL_NETWORK} {CNN}"),
    "neural-module": ("mnist-addition", "digits", f"{SMALL_NETWORK} {MODULE}"),
    "neural-policy": ("parity.toml", "digits", 'row_encoder={kind="mlp"} precision="f32"'),
}


def write_digits(folder: Path) -> None:
    """Stand-ins for MNIST, in which digit `d` is a bright row `d + 1`."""
    folder.mkdir()
    rng = random.Random(0)
    for prefix, rows in [("train", 600), ("t10k", 100)]:
        labels = [int(10 * rng.random()) for _ in range(rows)]
        pixels = [200 * (at // 12 == label + 1) + int(50 * rng.random()) for label in labels for at in range(144)]
        (folder / f"{prefix}-images-idx3-ubyte").write_bytes(struct.pack(">4i", 2051, rows, 12, 12) + bytes(pixels))
        (folder / f"{prefix}-labels-idx1-ubyte").write_bytes(struct.pack(">2i", 2049, rows) + bytes(labels))


def prooflog(binary: Path, folder: Path, *arguments: str) -> str:
    done = subprocess.run([binary, *arguments], cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"prooflog {' '.join(arguments)} failed:\n{done.stderr}")
    return done.stdout


def write_data(binary: Path, folder: Path) -> None:
    for name in ["routes", "grammar"]:
        shutil.copytree(CHECKOUT / "examples" / name, folder / name)
    for file in ["examples/mnist/parity.toml", "examples/mnist/parity.pl", "tests/fixtures/digit_net.pt"]:
        shutil.copy(CHECKOUT / file, folder)
    prooflog(binary, folder, "data", "generate", "kinship", "--out", "kinship", "--size", "70")
    prooflog(binary, folder, "data", "generate", "reachability", "--out", "reachability")
    write_digits(folder / "digits")


def measure(binary: Path, folder: Path, name: str, stored_recipe: str | None) -> dict[str, Any]:
    """Trains one run, and gives its recipe, the SHA-256 of its weights and its figures."""
    recipe, data, settings = RUNS[name]
    overrides = [word for setting in settings.split() for word in ["--set", setting]]
    if stored_recipe is not None:
        recipe = f"{name}.toml"
        overrides = []
        (folder / recipe).write_text(stored_recipe)
    run = folder / "runs" / name
    prooflog(binary, folder, "train", recipe, "--data", data, "--out", str(run), "--threads", "1", *overrides)

    # A neural run's last checkpoint holds timings.
    files = [file for file in run.glob("*.safetensors") if data != "digits" or file.stem != "last"]
    split = "train" if data == "grammar" else "test"
    return {
        "recipe": (run / "recipe.toml").read_text(),
        "sha256": {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in sorted(files)},
        "eval": json.loads(prooflog(binary, folder, "eval", str(run), "--json", "--threads", "1", "--split", split)),
    }


def differences(recorded: dict[str, Any], found: dict[str, Any]) -> list[str]:
    """The recorded hashes and figures that are missing or changed. A figure that is new is no difference."""
    parts = ["sha256", "eval"]
    return [key for part in parts for key, value in recorded[part].items() if found[part].get(key, ...) != value]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--binary", type=Path, default=CHECKOUT / "target/release/prooflog")
    parser.add_argument("--against", type=Path, default=CHECKOUT / "tests/fixtures/pinned.json")
    parser.add_argument("--record", type=Path)
    parser.add_argument("--processor", default="", help="what to say of this machine in the record")
    options = parser.parse_args()
    binary = options.binary.resolve()

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_data(binary, folder)
        if options.record:
            runs = {name: measure(binary, folder, name, None) for name in RUNS}
            record = {"format": 1, "processor": options.processor, "runs": runs}
            options.record.write_text(json.dumps(record, indent=1) + "\n")
            return
        changed = False
        for name, recorded in json.loads(options.against.read_text())["runs"].items():
            keys = differences(recorded, measure(binary, folder, name, recorded["recipe"]))
            print(f"{name}: {'changed in ' + ', '.join(keys) if keys else 'unchanged'}", flush=True)
            changed |= bool(keys)
        sys.exit(int(changed))


if __name__ == "__main__":
    main()
