"""Ranked answers with proofs on a knowledge graph, Datalog, and SLD resolution as an environment for your own models.

>>> import gymnasium, prooflog
>>> program = prooflog.Program.from_source("wet :- rain. wet :- hose. rain. hose :- fail.")
>>> env = gymnasium.make("prooflog/Prove-v0", data=program, queries=["wet"])
>>> observation, info = env.reset(seed=0)
>>> env.unwrapped.actions
['rain', 'hose', 'False']
>>> _ = env.step(0)
>>> observation, reward, terminated, truncated, info = env.step(0)
>>> print(info["proof"])
wet  [by wet :- rain]
└─ rain  [fact]

`prooflog.torch`, `prooflog.sb3` and `prooflog.rllib` are imported apart, and each needs its library.
"""

from importlib.metadata import version as _version

import gymnasium as _gymnasium

from ._progress import Progress
from .action_sets import ActionSets, StepFeatures
from .datalog import Datalog
from .dataset import Dataset
from .env import ProveEnv
from .errors import (
    CutoffWarning,
    DataError,
    DataWarning,
    DownloadError,
    IllegalActionError,
    LimitError,
    MissingFileError,
    ParseError,
    ProbLogWarning,
    ProofError,
    ProoflogError,
    RequestError,
    SolveError,
)
from .graphs import GoalGraphs, NeuralCall, NodeKind, Success
from .predictions import Answer, Predictions
from .problem import Problem
from .program import Program
from .proof import Proof, ProofNode, ProofSet, Refutation
from .ranking import Ranking
from .rules import Rule, Rules, mine_rules
from .run import Run
from .search import Attempt
from .symbols import Symbols, Token
from .training import train
from .vector import ProveVectorEnv, RaggedVectorEnv

__version__ = _version("prooflog")

__all__ = [
    "ActionSets",
    "Answer",
    "Attempt",
    "CutoffWarning",
    "DataError",
    "DataWarning",
    "Datalog",
    "Dataset",
    "DownloadError",
    "GoalGraphs",
    "IllegalActionError",
    "LimitError",
    "MissingFileError",
    "NeuralCall",
    "NodeKind",
    "ParseError",
    "Predictions",
    "ProbLogWarning",
    "Problem",
    "Program",
    "Progress",
    "Proof",
    "ProofError",
    "ProofNode",
    "ProofSet",
    "ProoflogError",
    "ProveEnv",
    "ProveVectorEnv",
    "RaggedVectorEnv",
    "Ranking",
    "Refutation",
    "RequestError",
    "Rule",
    "Rules",
    "Run",
    "SolveError",
    "StepFeatures",
    "Success",
    "Symbols",
    "Token",
    "mine_rules",
    "train",
]

_gymnasium.register("prooflog/Prove-v0", "prooflog:ProveEnv", vector_entry_point="prooflog:ProveVectorEnv")
