"""The task that the examples share, and how they report on it."""

import numpy as np
import torch

import prooflog
from prooflog.options import Settings
from prooflog.torch import GoalScorer

DATA = prooflog.Dataset.reachability()
SETTINGS: Settings = {"max_depth": 20, "skip_forced": True}


def report(scorer: GoalScorer) -> None:
    """Prints the exact expected return on queries that training has not seen, for three policies."""
    graphs = DATA.goal_graphs("valid", **SETTINGS)
    with torch.no_grad():
        trained = scorer.score(graphs.sets).cpu().numpy()
    never_false = np.where(graphs.targets < 0, -np.inf, 0)
    for name, scores in [("uniform", 0 * trained), ("uniform without False", never_false), ("trained", trained)]:
        expected = np.mean(np.where(graphs.labels, 1, -1) * graphs.success(scores).probability)
        print(f"{name}: {expected:.4f}")
    print(f"best possible: {graphs.labels.mean():.4f}")
