"""An epoch of MNIST addition: against DeepProbLog at 1 and 2 digits, and against digit labels at 100.

DeepProbLog needs `pip install torch pillow` and `pip install --no-deps deepproblog problog pysdd`.
"""

from __future__ import annotations

import argparse
import contextlib
import gzip
import importlib.util
import io
import json
import math
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

from common import CHECKOUT, agree, data, prooflog, report

EXAMPLES = CHECKOUT / "examples/mnist"
BATCH = 128
CHECKED_QUERIES = 50


def settings(*assignments: str) -> list[str]:
    return [word for assignment in assignments for word in ("--set", assignment)]


def train(recipe: str, folder: Path, run: Path, *assignments: str) -> Any:
    """Trains on one thread with no restarts, and gives the run's metrics."""
    options = ["--data", folder, "--out", run, "--overwrite", "--threads", 1, "--device", "cpu"]
    prooflog("train", recipe, *options, *settings("restart.attempts=0", *assignments))
    return json.loads((run / "metrics.json").read_text())


def epochs(metrics: Any, key: str) -> list[float]:
    return [row[key] for row in metrics["history"] if "epoch" in row]


def first_rows(kind: str, header: int, size: int, count: int) -> tuple[bytes, bytes]:
    """The header and the values of the first rows of a training file of MNIST."""
    with gzip.open(data("mnist") / f"train-{kind}-ubyte.gz") as file:
        start = file.read(header)
        return start[:4] + count.to_bytes(4, "big") + start[8:], file.read(size * count)


def deepproblog_epoch(pixels: bytes, labels: bytes, digits: int, module: Path) -> tuple[float, float]:
    """Trains LeNet for an epoch and saves it. Gives the seconds, and the mean log-likelihood of the first sums."""
    import torch
    from deepproblog.dataset import DataLoader, QueryDataset
    from deepproblog.engines import ExactEngine
    from deepproblog.model import Model
    from deepproblog.network import Network
    from deepproblog.query import Query
    from deepproblog.train import train_model
    from problog.logic import Constant, Term, list2term
    from torch import nn

    torch.set_num_threads(1)
    torch.manual_seed(0)
    images = torch.frombuffer(bytearray(pixels), dtype=torch.uint8).view(-1, 28, 28) / 255
    lenet = nn.Sequential(
        nn.Unflatten(1, (1, 28)),
        *(nn.Conv2d(1, 6, 5), nn.MaxPool2d(2), nn.ReLU(), nn.Conv2d(6, 16, 5), nn.MaxPool2d(2), nn.ReLU()),
        *(nn.Flatten(), nn.Linear(256, 120), nn.ReLU(), nn.Linear(120, 84), nn.ReLU(), nn.Linear(84, 10)),
        nn.Softmax(1),
    )
    network = Network(lenet, "digit_net", torch.optim.Adam(lenet.parameters(), lr=0.003), batching=True)
    model = Model(EXAMPLES / "addition.pl", [network])
    model.set_engine(ExactEngine(model), cache=True)
    model.add_tensor_source("train", {(Constant(row),): image for row, image in enumerate(images)})

    # Placeholders for the images let DeepProbLog share one compiled circuit among the queries of a sum.
    slots = [Term(f"image{at}") for at in range(2 * digits)]
    queries = []
    for start in range(0, len(labels), 2 * digits):
        total = sum(int("".join(map(str, labels[at : at + digits]))) for at in (start, start + digits))
        arguments = [slots[:digits], slots[digits:], [Constant(int(digit)) for digit in str(total).zfill(digits)]]
        rows = {slot: Term("tensor", Term("train", Constant(start + at))) for at, slot in enumerate(slots)}
        queries.append(Query(Term("addition", *(list2term(items[::-1]) for items in arguments)), rows))
    for query in queries:
        model.solver.cache.get(query)

    began = time.perf_counter()
    train_model(model, DataLoader(QueryDataset(queries), BATCH // (2 * digits), seed=0), 1, verbose=0)
    seconds = time.perf_counter() - began
    torch.jit.save(torch.jit.script(lenet), module)
    with torch.no_grad():
        results = model.solve(queries[:CHECKED_QUERIES])
    return seconds, sum(math.log(sum(result.result.values())) for result in results) / len(results)


def against_deepproblog(scratch: Path, digits: int, count: int) -> None:
    """The same program, network, batch and images. Our time includes the goal graphs; theirs leaves out compiling."""
    for prefix, rows in [("t10k", 2 * digits * CHECKED_QUERIES), ("train", count)]:
        images, labels = first_rows("images-idx3", 16, 28 * 28, rows), first_rows("labels-idx1", 8, 1, rows)
        (scratch / f"{prefix}-images-idx3-ubyte").write_bytes(b"".join(images))
        (scratch / f"{prefix}-labels-idx1-ubyte").write_bytes(b"".join(labels))
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds, likelihood = deepproblog_epoch(images[1], labels[1], digits, scratch / "lenet.pt")

    plain_adam = ["muon_rate=0", "weight_decay=0", "backward_sample=0", "precision=f32"]
    shared = [f"digits={digits}", "split=[1, 0]", f"batch={BATCH}", *plain_adam]
    run = scratch / "run"
    theirs = f"networks.digit_net={{ kind = 'torchscript', file = '{scratch / 'lenet.pt'}' }}"
    train("mnist-addition-lenet", scratch, run, *shared, "epochs=0", theirs)
    ours = prooflog("eval", run, "--json").json()["log_likelihood"]
    agree(abs(ours - likelihood) < 1e-4, f"under one network, the log-likelihood is {ours} against {likelihood}")

    metrics = train("mnist-addition-lenet", scratch, run, *shared, "epochs=1")
    ours = metrics["summary"]["graph_seconds"] + epochs(metrics, "seconds")[0]
    report(f"an epoch of {digits}-digit addition, {count} images", "DeepProbLog", ours, seconds)


def against_labels(scratch: Path, count: int) -> None:
    """The same network with every gradient taken, so that the two differ in the logic alone."""
    shared, run = [f"epochs={count}", "backward_sample=0", "batch=200"], scratch / "run"
    sums = train("mnist-addition", data("mnist"), run, *shared, "digits=100")
    program = f"program=['{EXAMPLES / 'addition.pl'}', '{EXAMPLES / 'labels.pl'}']"
    labels = train("mnist-addition", data("mnist"), run, *shared, program)
    limit = (sum(epochs(labels, "seconds")) - sum(epochs(labels, "logic_seconds"))) / count
    ours, graphs = sum(epochs(sums, "seconds")) / count, sums["summary"]["graph_seconds"]
    print(
        f"an epoch of 100-digit addition: prooflog {ours:.3g} s, digit labels {limit:.3g} s, "
        f"{ours / limit:.3g} times its time; the goal graphs take {graphs:.3g} s, once a run"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", type=int, default=1024, help="the images of an epoch against DeepProbLog")
    parser.add_argument("--epochs", type=int, default=1, help="the epochs against digit labels")
    parser.add_argument("--only", choices=["deepproblog", "labels"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.only != "labels" and importlib.util.find_spec("deepproblog") is None:
            print("MNIST addition against DeepProbLog: skipped, since it is not installed")
        elif arguments.only != "labels":
            for digits in (1, 2):
                against_deepproblog(Path(scratch), digits, arguments.images // 4 * 4)
        if arguments.only != "deepproblog":
            against_labels(Path(scratch), arguments.epochs)


if __name__ == "__main__":
    main()
