"""An outside agent for TPTP problems: a PyTorch model of step features learns from the proofs that its search finds."""

import argparse
import random

import numpy as np
import torch

import prooflog
from prooflog import ActionSets, Attempt
from prooflog.torch import StepScorer, log_softmax

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", help="of TPTP problems; by default M2k is downloaded")
parser.add_argument("--rounds", type=int, default=3)
parser.add_argument("--max-expanded", type=int, default=1000)
arguments = parser.parse_args()

data = prooflog.Dataset.load(arguments.folder) if arguments.folder else prooflog.Dataset.fetch("m2k")
options = {"max_expanded": arguments.max_expanded, "features": True, "skip_forced": True, "temperature": 2}
scorer = StepScorer()
optimizer = torch.optim.Adam([scorer.weights], lr=0.03)
weights = scorer.weights.detach().numpy()  # It shares the scorer's memory.
random.seed(0)


def score(sets: ActionSets):
    """A search asks about one goal at a time, and for so little work NumPy is quicker than `scorer.score`."""
    return sets.features.dot(weights)


def fit(proofs: list[Attempt]) -> None:
    """Makes the steps of these proofs more probable."""
    for _ in range(3):
        random.shuffle(proofs)
        for first in range(0, len(proofs), 16):
            batch = proofs[first : first + 16]
            sets = ActionSets.concatenate([proof.choices for proof in batch])
            taken = sets.action_offsets[:-1] + np.concatenate([proof.taken for proof in batch])
            optimizer.zero_grad()
            (-log_softmax(sets, scorer.score(sets))[taken].sum() / len(batch)).backward()
            optimizer.step()


shortest: dict[str, Attempt] = {}
for number in range(arguments.rounds):
    found = [attempt for attempt in data.search("train", score if number else None, **options) if attempt.proved]
    for attempt in found:
        if attempt.query not in shortest or len(attempt.taken) < len(shortest[attempt.query].taken):
            shortest[attempt.query] = attempt
    fit(list(shortest.values()))
    print(f"round {number}, {len(found)} training problems proved", flush=True)

print(f"test problems: {len(data.queries('test'))}")
for name, policy in [("uniform", None), ("trained", score)]:
    print(f"{name}: {sum(attempt.proved for attempt in data.search('test', policy, **options))}")
