"""SLD resolution as an environment for outside reinforcement learning code.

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

from .action_sets import ActionSets
from .dataset import Dataset
from .env import ProveEnv
from .errors import (
    DataError,
    DataWarning,
    DownloadError,
    IllegalActionError,
    LimitError,
    MissingFileError,
    ParseError,
    ProofError,
    ProoflogError,
    SolveError,
)
from .graphs import GoalGraphs, NodeKind, Success
from .program import Program
from .proof import Proof, ProofNode, ProofSet
from .ranking import Ranking
from .symbols import Symbols, Token
from .vector import ProveVectorEnv, RaggedVectorEnv

__version__ = _version("prooflog")

__all__ = [
    "ActionSets",
    "DataError",
    "DataWarning",
    "Dataset",
    "DownloadError",
    "GoalGraphs",
    "IllegalActionError",
    "LimitError",
    "MissingFileError",
    "NodeKind",
    "ParseError",
    "Program",
    "Proof",
    "ProofError",
    "ProofNode",
    "ProofSet",
    "ProoflogError",
    "ProveEnv",
    "ProveVectorEnv",
    "RaggedVectorEnv",
    "Ranking",
    "SolveError",
    "Success",
    "Symbols",
    "Token",
]

_gymnasium.register("prooflog/Prove-v0", "prooflog:ProveEnv", vector_entry_point="prooflog:ProveVectorEnv")
