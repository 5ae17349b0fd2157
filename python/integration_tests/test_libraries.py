"""What each library expects of the environment, and what the package adds for it."""

import gymnasium
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv
from tensordict.nn import TensorDictModule
from torch import nn
from torchrl.envs import GymWrapper

import prooflog
from prooflog.sb3 import GoalExtractor, GoalPolicy, ProveVecEnv
from prooflog.torch import GoalScorer, StepScorer, log_softmax, log_success

DATA = prooflog.Dataset.reachability([6, 4, 5], branching=2)


def test_the_autograd_function_equals_finite_differences():
    graphs = DATA.goal_graphs()
    provable = graphs[graphs.provable][:2]
    scores = torch.randn(len(provable.targets), dtype=torch.float64, generator=torch.manual_seed(0), requires_grad=True)
    assert torch.autograd.gradcheck(lambda scores: log_success(provable, scores), scores)

    scores = torch.zeros(len(graphs.targets), requires_grad=True)
    log_success(graphs, scores).square().sum().backward()
    assert not graphs.provable.all() and scores.grad.isfinite().all() and scores.grad.any()


def test_the_scorer_gives_the_same_scores_in_both_views():
    sets, _ = prooflog.RaggedVectorEnv(DATA, num_envs=5).reset(seed=0)
    padded = prooflog.ProveVectorEnv(DATA, num_envs=5)
    observations, _ = padded.reset(seed=0)
    scorer = GoalScorer.for_space(padded.single_observation_space)
    scorer.load_state_dict(GoalScorer.for_program(DATA.program).state_dict())
    scores, _ = scorer(torch.tensor(observations["observations"]))
    torch.testing.assert_close(scores[torch.tensor(padded.action_masks())], scorer.score(sets))


@pytest.mark.filterwarnings("ignore:.*(unconventional shape|image)")
def test_stable_baselines_accepts_the_environment():
    check_env(prooflog.ProveEnv(DATA))


def test_the_vec_env_plays_as_stable_baselines_own_does():
    ours, theirs = ProveVecEnv(DATA, num_envs=3), DummyVecEnv([lambda: prooflog.ProveEnv(DATA)] * 3)
    ours.seed(1), theirs.seed(1)
    np.testing.assert_equal(ours.reset(), dict(theirs.reset()))
    for actions in np.random.default_rng(0).integers(2, size=(100, 3)):
        (*our_step, our_infos), (observations, *their_step, their_infos) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(our_step, [dict(observations), *their_step])
        np.testing.assert_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))
        for key in ("terminal_observation", "outcome"):
            np.testing.assert_equal(*([info.get(key) for info in infos] for infos in (our_infos, their_infos)))


@pytest.mark.parametrize(
    ("policy", "keywords"), [(GoalPolicy, {}), ("MultiInputPolicy", {"features_extractor_class": GoalExtractor})]
)
def test_maskable_ppo_takes_only_legal_actions_and_saves(policy, keywords, tmp_path):
    env = gymnasium.make("prooflog/Prove-v0", data=DATA, strict=True)
    model = MaskablePPO(policy, env, n_steps=64, n_epochs=1, policy_kwargs=keywords, seed=0).learn(128)
    model.save(tmp_path / "model")
    loaded = MaskablePPO.load(tmp_path / "model")
    torch.testing.assert_close(loaded.policy.state_dict(), model.policy.state_dict())
    returns, _ = evaluate_policy(loaded, ProveVecEnv(DATA, num_envs=4, strict=True), 20, return_episode_rewards=True)
    assert len(returns) == 20


@pytest.mark.filterwarnings("error")
def test_make_vec_env_takes_its_default_render_mode():
    envs = make_vec_env("prooflog/Prove-v0", 2, env_kwargs={"data": DATA})
    MaskablePPO(GoalPolicy, envs, n_steps=32, n_epochs=1, seed=0).learn(64)
    assert envs.render().ndim == 3


def test_step_features_give_the_same_scores_in_both_views(problems):
    options = {"num_envs": 5, "features": True}
    ragged, padded = prooflog.RaggedVectorEnv(problems, **options), prooflog.ProveVectorEnv(problems, **options)
    ragged.reset(seed=0), padded.reset(seed=0)
    sets, observations = (envs.step(np.zeros(5, dtype=int))[0] for envs in (ragged, padded))
    scorer = StepScorer.for_space(padded.single_observation_space)
    nn.init.normal_(scorer.weights, generator=torch.manual_seed(0))
    scores, _ = scorer({name: torch.tensor(array).float() for name, array in observations.items()})
    legal = torch.tensor(padded.action_masks())
    torch.testing.assert_close(scores[legal], scorer.score(sets))
    torch.testing.assert_close(
        scores.masked_fill(~legal, -np.inf).log_softmax(1)[legal], log_softmax(sets, scores[legal])
    )
    np.testing.assert_allclose(scores[legal].detach(), sets.features.dot(scorer.weights.detach()), atol=1e-4)


def test_maskable_ppo_learns_to_prove_unseen_problems(problems):
    envs = ProveVecEnv(problems, num_envs=32, features=True, max_actions=8, max_features=1024, skip_forced=True)
    model = MaskablePPO(GoalPolicy, envs, n_steps=16, batch_size=256, n_epochs=2, learning_rate=0.02, gamma=1, seed=0)
    scorer = model.learn(8000).policy.features_extractor.scorer
    attempts = [problems.search("test", score, max_expanded=80, features=True) for score in (None, scorer.score)]
    uniform, trained = (sum(attempt.proved for attempt in some) for some in attempts)
    assert uniform < 2 and trained == 4


@pytest.mark.parametrize("batched", [False, True])
def test_torchrl_sees_the_mask_of_the_observation(batched):
    if batched:
        inner = gymnasium.make_vec("prooflog/Prove-v0", 4, data=DATA, autoreset_mode="same_step")
    else:
        inner = gymnasium.make("prooflog/Prove-v0", data=DATA)
    policy = TensorDictModule(lambda mask: torch.multinomial(mask.float(), 1).squeeze(-1), ["action_mask"], ["action"])
    rollout = GymWrapper(inner, categorical_action_encoding=True).rollout(50, policy, break_when_any_done=False)
    done = rollout["next", "done"].squeeze(-1)
    assert done.any()
    # In a batch, TorchRL leaves the last observation of an episode zero if it is a Dict.
    for step in (rollout, rollout["next"][~done] if batched else rollout["next"]):
        assert torch.equal(step["action_mask"] != 0, step["observations"][..., 1:, 0, 0] != 0)


def test_torchrl_refuses_the_next_step_mode():
    with pytest.raises(RuntimeError, match="NEXT_STEP"):
        GymWrapper(gymnasium.make_vec("prooflog/Prove-v0", 4, data=DATA))
