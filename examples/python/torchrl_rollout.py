"""Collects a rollout with TorchRL, taking random legal actions in a native batch of environments."""

import gymnasium
import torch
from reachability import DATA, SETTINGS
from tensordict.nn import TensorDictModule
from torchrl.envs import GymWrapper

# TorchRL refuses the default autoreset mode. It also tries unmasked actions as it wraps, so strict must stay off.
envs = gymnasium.make_vec("prooflog/Prove-v0", 32, data=DATA, autoreset_mode="same_step", **SETTINGS)
env = GymWrapper(envs, categorical_action_encoding=True)
env.set_seed(0)
torch.manual_seed(0)
policy = TensorDictModule(lambda mask: torch.multinomial(mask.float(), 1).squeeze(-1), ["action_mask"], ["action"])
rollout = env.rollout(100, policy, break_when_any_done=False)
print(f"steps: {rollout.numel()}")
print(f"episodes: {rollout['next', 'terminated'].sum()}")
print(f"proofs: {rollout['next', 'reward'].count_nonzero()}")
