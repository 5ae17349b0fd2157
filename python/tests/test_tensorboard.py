"""The binary's event files, as TensorBoard's own reader sees them."""

import json
import signal
import subprocess
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

CHECKOUT = Path(__file__).parents[2]
BINARY = CHECKOUT / "target/release/prooflog"


def train_a_tenth(run):
    """Trains or resumes until its third line of progress, which comes at least a tenth of the way further."""
    settings = ["--set", "iterations=2000", "--set", "episodes=64", "--set", "policy.dimension=8"]
    command = [BINARY, "train", "ppo", "--data", CHECKOUT / "examples/routes", "--out", run, "--resume", *settings]
    with subprocess.Popen([*command, "--threads", "1"], stderr=subprocess.PIPE, text=True) as process:
        progress = (line for line in process.stderr if line.startswith("policy"))
        for _ in range(3):
            next(progress)
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 130


@pytest.mark.skipif(not BINARY.exists(), reason="the binary is not built")
def test_one_reader_follows_a_run_through_a_crash_and_a_resume(tmp_path):
    run = tmp_path / "run"
    train_a_tenth(run)
    (file,) = (run / "tensorboard").iterdir()
    reader = EventAccumulator(str(file.parent))
    first = len(reader.Reload().Scalars("return"))
    inode = file.stat().st_ino

    with file.open("ab") as events:
        events.write(b"\x20\x00\x00")
    train_a_tenth(run)
    seen = reader.Reload().Scalars("explained_variance")
    history = json.loads((run / "metrics.json").read_text())["history"]
    assert file.stat().st_ino == inode and 0 < first < len(seen)
    assert [event.step for event in seen] == [row["step"] for row in history]
    assert [event.value for event in seen] == pytest.approx([row["explained_variance"] for row in history], rel=1e-6)
    times = [event.wall_time for event in seen]
    assert times == sorted(set(times))
