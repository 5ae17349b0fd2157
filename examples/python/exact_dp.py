"""Trains a PyTorch model with no sampling: the gradient of p_success is exact."""

import torch
from reachability import DATA, SETTINGS, report

from prooflog.torch import GoalScorer, log_success

torch.manual_seed(0)
scorer = GoalScorer.for_program(DATA.program)
optimizer = torch.optim.Adam(scorer.parameters(), lr=0.02)

graphs = DATA.goal_graphs("train", **SETTINGS)
graphs = graphs[graphs.provable]  # The others have probability 0 under any policy.
for epoch in range(8):
    for positions in torch.randperm(len(graphs)).split(64):
        batch = graphs[positions.numpy()]
        log_p = log_success(batch, scorer.score(batch.sets))
        loss = torch.nn.functional.binary_cross_entropy(log_p.exp().clamp(max=1), torch.tensor(batch.labels).float())
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
    print(f"epoch {epoch}, loss {loss.item():.3f}")

with torch.no_grad():
    print(batch.prove(scorer.score(batch.sets).numpy())[0].proofs[0])
report(scorer)
