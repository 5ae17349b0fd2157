"""Trains sb3-contrib's MaskablePPO, with the goal-embedding extractor that `GoalPolicy` brings."""

from reachability import DATA, SETTINGS, report
from sb3_contrib import MaskablePPO

from prooflog.sb3 import GoalPolicy, ProveVecEnv

envs = ProveVecEnv(DATA, num_envs=256, **SETTINGS)
model = MaskablePPO(
    GoalPolicy, envs, n_steps=16, batch_size=1024, n_epochs=2, learning_rate=0.01, gamma=1, ent_coef=0.02, seed=0
)
model.learn(200_000)
report(model.policy.features_extractor.scorer)
