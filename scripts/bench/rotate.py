"""RotatE on WN18RR to a given validation MRR, against PyKEEN on the CPU.

Both train 64 complex dimensions with self-adversarial sampling on one thread, an epoch at a time, until the filtered
MRR of the whole validation split reaches the goal. The figures are CPU time. Ours is that of the whole `train`
command, reading and saving included; PyKEEN's is that of its training loop alone.
"""

from __future__ import annotations

import argparse
import itertools
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import torch
from common import agree, data, prooflog, report
from pykeen.losses import NSSALoss
from pykeen.models import RotatE
from pykeen.training import SLCWATrainingLoop
from pykeen.triples import CoreTriplesFactory

DIMENSION = 64
MAX_EPOCHS = 40
OUR_SETTINGS = (
    "mining.max_length=0",
    "mining.constants=false",
    "combine.queries=0",
    "prior.model=rotate",
    f"prior.dimension={DIMENSION}",
    "prior.negatives=16",
    "prior.validate_every=0",
)


def ours(folder: Path, goal: float) -> tuple[float, int]:
    """The CPU seconds of the shortest run that reaches the goal, and the number of queries that it was ranked on."""
    settings = [word for setting in OUR_SETTINGS for word in ("--set", setting)]
    for epochs in range(1, MAX_EPOCHS + 1):
        with tempfile.TemporaryDirectory() as run:
            where = ("--data", folder, "--out", run, "--threads", 1)
            trained = prooflog("train", "kg", *where, *settings, "--set", f"prior.epochs={epochs}")
            figures = prooflog("eval", run, "--split", "valid", "--scorer", "prior", "--json").json()
        print(f"prooflog: epoch {epochs}, {trained.cpu_seconds:.1f} s, MRR {figures['mrr']:.3f}", file=sys.stderr)
        if figures["mrr"] >= goal:
            return trained.cpu_seconds, figures["queries"]
    sys.exit(f"prooflog did not reach MRR {goal}")


def read_splits(folder: Path) -> list[torch.Tensor]:
    """Train, valid and test, as rows of head, relation and tail."""
    entities: dict[str, int] = defaultdict(itertools.count().__next__)
    relations: dict[str, int] = defaultdict(itertools.count().__next__)
    splits = []
    for split in ("train", "valid", "test"):
        rows = (line.split("\t") for line in (folder / f"{split}.txt").read_text().splitlines())
        splits.append(torch.tensor([[entities[head], relations[name], entities[tail]] for head, name, tail in rows]))
    return splits


def ranks(model: RotatE, triples: torch.Tensor, known: torch.Tensor) -> torch.Tensor:
    """The filtered ranks of both ends. A matrix product stands in for PyKEEN's evaluator, which takes minutes."""
    entities, turns = model.entity_representations[0](), model.relation_representations[0]()
    points = torch.view_as_real(entities).flatten(1)
    found = []
    for anchor, answer, turn, peer in ((0, 2, turns, model.score_t), (2, 0, turns.conj(), model.score_h)):
        answers = defaultdict(list)
        for row in known.tolist():
            answers[row[anchor], row[1]].append(row[answer])
        for number, batch in enumerate(triples.split(256)):
            turned = torch.view_as_real(entities[batch[:, anchor]] * turn[batch[:, 1]]).flatten(1)
            distances = torch.cdist(turned, points)
            if number == 0:
                scores = peer(batch[:2, :2] if anchor == 0 else batch[:2, 1:])
                agree(torch.allclose(-scores, distances[:2], atol=1e-2), "PyKEEN's scores and the matrix product")
            own = distances.gather(1, batch[:, answer, None])
            for place, row in enumerate(batch.tolist()):
                distances[place, answers[row[anchor], row[1]]] = torch.inf
            found.append(1 + (distances < own).sum(1))
    return torch.cat(found)


def pykeen(folder: Path, goal: float, learning_rate: float) -> tuple[float, int]:
    """The CPU seconds of training until the goal is reached, and the number of queries that it was ranked on."""
    torch.set_num_threads(1)
    splits = read_splits(folder)
    known = torch.cat(splits)
    counts = {"num_entities": int(known[:, ::2].max()) + 1, "num_relations": int(known[:, 1].max()) + 1}
    facts = CoreTriplesFactory.create(splits[0], **counts)
    model = RotatE(triples_factory=facts, embedding_dim=DIMENSION, loss=NSSALoss(margin=6.0), random_seed=0)
    loop = SLCWATrainingLoop(
        model=model,
        triples_factory=facts,
        optimizer=torch.optim.Adam(model.parameters(), lr=learning_rate, fused=True),
        negative_sampler_kwargs={"num_negs_per_pos": 8},
        automatic_memory_optimization=False,
    )
    seconds = 0.0
    for epoch in range(1, MAX_EPOCHS + 1):
        began = time.process_time()
        loop.train(facts, num_epochs=epoch, batch_size=2048, continue_training=epoch > 1, use_tqdm=False)
        seconds += time.process_time() - began
        with torch.no_grad():
            reciprocals = 1 / ranks(model, splits[1], known)
        print(f"PyKEEN: epoch {epoch}, {seconds:.1f} s, MRR {reciprocals.mean():.3f}", file=sys.stderr)
        if reciprocals.mean() >= goal:
            return seconds, len(reciprocals)
    sys.exit(f"PyKEEN did not reach MRR {goal}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--goal", type=float, default=0.35, help="the validation MRR to reach")
    parser.add_argument("--peer-learning-rate", type=float, default=0.03)
    arguments = parser.parse_args()
    folder = data("wn18rr_tsv")
    peer_seconds, peer_queries = pykeen(folder, arguments.goal, arguments.peer_learning_rate)
    our_seconds, our_queries = ours(folder, arguments.goal)
    agree(our_queries == peer_queries, "the number of validation queries")
    report(f"RotatE on WN18RR to validation MRR {arguments.goal}", "PyKEEN", our_seconds, peer_seconds)


if __name__ == "__main__":
    main()
