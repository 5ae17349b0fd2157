"""PPO in one file, in the style of CleanRL, over sets of actions that differ in size. Nothing is padded or masked.

Two operations take the place of fixed shapes. Pooling sums the rows of each goal with `index_add`, and the softmax
runs within each set. The figures are the mean `return` of the latest episodes, the `value_loss`, and the `entropy` of
the policy in nats.
"""

import argparse

import numpy as np
import torch
from torch import Tensor, nn

import prooflog
from prooflog import ActionSets

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--data", help="a dataset's folder; by default the generated reachability task")
parser.add_argument("--iterations", type=int, default=50)
parser.add_argument("--num-envs", type=int, default=256)
parser.add_argument("--num-steps", type=int, default=16, help="of each environment in one iteration")
parser.add_argument("--minibatches", type=int, default=8)
parser.add_argument("--epochs", type=int, default=2)
parser.add_argument("--dimension", type=int, default=64)
parser.add_argument("--learning-rate", type=float, default=0.005)
parser.add_argument("--gae-lambda", type=float, default=0.95)
parser.add_argument("--clip", type=float, default=0.2)
parser.add_argument("--entropy", type=float, default=0.05)
parser.add_argument("--seed", type=int, default=0)
args = parser.parse_args()


def owners_of(offsets: np.ndarray) -> Tensor:
    """For offsets [0, 2, 5], the owner of each item: [0, 0, 1, 1, 1]."""
    return torch.repeat_interleave(torch.from_numpy(np.diff(offsets)))


def pool(items: Tensor, owners: Tensor, count: int) -> Tensor:
    """The sum of each owner's items."""
    return items.new_zeros(count, *items.shape[1:]).index_add(0, owners, items)


def highest(items: Tensor, owners: Tensor, count: int) -> Tensor:
    return items.new_zeros(count).scatter_reduce(0, owners, items.detach(), "amax", include_self=False)


def log_softmax(scores: Tensor, owners: Tensor, count: int) -> Tensor:
    shifted = scores - highest(scores, owners, count)[owners]
    return shifted - pool(shifted.exp(), owners, count).log()[owners]


def sample(log_probabilities: Tensor, sets: ActionSets) -> np.ndarray:
    """A position within each set, by the Gumbel-max trick."""
    owners = owners_of(sets.action_offsets)
    noisy = log_probabilities - torch.empty_like(log_probabilities).exponential_().log()
    winners = (noisy == highest(noisy, owners, len(sets.goals))[owners]).nonzero().squeeze(1)
    actions = np.empty(len(sets.goals), dtype=np.int64)
    actions[owners[winners].numpy()] = winners.numpy()
    return actions - sets.action_offsets[:-1]


class Agent(nn.Module):
    """A goal is the sum of its atoms, and an action's score the dot product of its goal and its successor."""

    def __init__(self, tokens: int, width: int):
        super().__init__()
        self.tokens = nn.Embedding(tokens, args.dimension, padding_idx=int(prooflog.Token.PAD))
        self.positions = nn.Parameter(torch.ones(width, args.dimension))
        self.critic = nn.Sequential(nn.Linear(args.dimension, 64), nn.Tanh(), nn.Linear(64, 1))
        with torch.no_grad():
            self.tokens.weight /= args.dimension**0.5

    def forward(self, sets: ActionSets) -> tuple[Tensor, Tensor, Tensor]:
        """The log-probability of each action, and the entropy and the value of each set."""
        atoms = (self.tokens(torch.from_numpy(sets.atoms)) * self.positions).sum(1)
        embedded = pool(atoms, owners_of(sets.atom_offsets), len(sets.atom_offsets) - 1).tanh()
        goals = embedded.index_select(0, torch.from_numpy(sets.goals))
        successors = embedded.index_select(0, torch.from_numpy(sets.successors))

        owners = owners_of(sets.action_offsets)
        log_probabilities = log_softmax((goals.index_select(0, owners) * successors).sum(1), owners, len(goals))
        entropy = -pool(log_probabilities.exp() * log_probabilities, owners, len(goals))
        return log_probabilities, entropy, self.critic(goals).squeeze(1)


torch.manual_seed(args.seed)
data = prooflog.Dataset.load(args.data) if args.data else prooflog.Dataset.reachability()
settings = {"max_depth": 20, "skip_forced": True, "autoreset_mode": "same_step"}
envs = prooflog.RaggedVectorEnv(data, num_envs=args.num_envs, **settings)
sets, _ = envs.reset(seed=args.seed)
agent = Agent(len(data.symbols), sets.atoms.shape[1])
optimizer = torch.optim.Adam(agent.parameters(), lr=args.learning_rate, eps=1e-5)

for iteration in range(args.iterations):
    # Rollout. An observation has no fixed shape, so the steps are kept in a list.
    observations = []
    actions = np.zeros((args.num_steps, args.num_envs), dtype=np.int64)
    old_log_probabilities, values, rewards, ended = torch.zeros(4, args.num_steps, args.num_envs)
    for step in range(args.num_steps):
        with torch.no_grad():
            log_probabilities, _, values[step] = agent(sets)
        actions[step] = sample(log_probabilities, sets)
        old_log_probabilities[step] = log_probabilities[sets.action_offsets[:-1] + actions[step]]
        observations.append(sets)
        sets, reward, terminated, _, _ = envs.step(actions[step])
        rewards[step] = torch.from_numpy(reward)
        ended[step] = torch.from_numpy(terminated)

    # Advantages, with no discount. No episode is truncated, so an end has the value 0.
    advantages = torch.zeros_like(rewards)
    with torch.no_grad():
        next_value = agent(sets)[2]
    next_advantage = torch.zeros(args.num_envs)
    for step in reversed(range(args.num_steps)):
        going_on = 1 - ended[step]
        delta = rewards[step] + going_on * next_value - values[step]
        advantages[step] = next_advantage = delta + going_on * args.gae_lambda * next_advantage
        next_value = values[step]
    returns = advantages + values

    # Update. A minibatch is some whole steps, joined into one batch of sets.
    for _ in range(args.epochs):
        for steps in torch.randperm(args.num_steps).chunk(args.minibatches):
            batch = ActionSets.concatenate([observations[step] for step in steps])
            log_probabilities, entropy, value = agent(batch)
            taken = batch.action_offsets[:-1] + actions[steps.numpy()].ravel()
            ratio = (log_probabilities[taken] - old_log_probabilities[steps].ravel()).exp()
            advantage = advantages[steps].ravel()
            advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)

            policy_loss = -torch.min(ratio * advantage, ratio.clamp(1 - args.clip, 1 + args.clip) * advantage).mean()
            value_loss = (value - returns[steps].ravel()).square().mean()
            optimizer.zero_grad()
            (policy_loss + 0.5 * value_loss - args.entropy * entropy.mean()).backward()
            nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
            optimizer.step()

    mean_return = rewards.sum() / ended.sum()
    print(f"iteration {iteration}, return {mean_return:.3f}, value_loss {value_loss:.4f}, entropy {entropy.mean():.3f}")


def valid_return(policy) -> float:
    """The mean return of one episode in each of 4,096 environments, on queries that training has not seen."""
    envs = prooflog.RaggedVectorEnv(data, num_envs=4096, split="valid", **settings)
    sets, _ = envs.reset(seed=args.seed)
    running = np.ones(envs.num_envs, dtype=bool)
    total = 0.0
    while running.any():
        sets, reward, terminated, _, _ = envs.step(sample(policy(sets), sets))
        total += reward[running].sum()
        running &= ~terminated
    return total / envs.num_envs


with torch.no_grad():
    print(f"uniform: {valid_return(lambda sets: torch.zeros(len(sets.successors))):.4f}")
    print(f"trained: {valid_return(lambda sets: agent(sets)[0]):.4f}")
