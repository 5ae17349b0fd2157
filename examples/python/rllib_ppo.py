"""Trains RLlib's PPO with two env runners on a local Ray cluster, or with more on the cluster at --address."""

import argparse
import os
import site
import tempfile
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--address", help="of a running cluster, or auto; by default a local one is started")
parser.add_argument("--env-runners", type=int, default=2)
parser.add_argument("--iterations", type=int, default=30)
arguments = parser.parse_args()
if not arguments.address:
    # Ray reads these on import: listen on loopback only, and report nothing.
    os.environ.update(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", RAY_USAGE_STATS_ENABLED="0")

import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from reachability import DATA, SETTINGS, report

from prooflog.rllib import GoalModule

with tempfile.TemporaryDirectory() as home, ExitStack() as cleanup:
    # Even after an error, Ray stops before its home folder goes.
    cleanup.callback(ray.shutdown)
    if arguments.address:
        ray.init(arguments.address)
    else:
        # Without this file in its home folder, Ray asks the metadata services of three clouds where it is running.
        Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        with patch.dict(os.environ, HOME=home, PYTHONUSERBASE=site.getuserbase()):
            # It would ask one of them about any TPU that it found, too.
            ray.init("local", num_cpus=arguments.env_runners + 1, resources={"TPU": 0}, include_dashboard=False)
    algorithm = (
        PPOConfig()
        # The prefix makes each runner import the package. The dataset travels in the config, so runners need no files.
        .environment("prooflog:prooflog/Prove-v0", env_config={"data": DATA, **SETTINGS})
        .env_runners(num_env_runners=arguments.env_runners, num_envs_per_env_runner=64)
        .rl_module(rl_module_spec=RLModuleSpec(GoalModule))
        .training(train_batch_size_per_learner=4096, minibatch_size=1024, num_epochs=3, lr=0.01, gamma=1, lambda_=0.95)
        .training(entropy_coeff=0.02, use_kl_loss=False)
        .debugging(seed=0)
        .build_algo()
    )
    for iteration in range(arguments.iterations):
        result = algorithm.train()["env_runners"]
        print(f"iteration {iteration}, return {result['episode_return_mean']:.3f}", flush=True)
    report(algorithm.get_module().scorer)
    algorithm.stop()
