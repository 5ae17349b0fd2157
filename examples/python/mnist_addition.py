"""Teaches your own CNN to read digits from nothing but the sums of pairs, in one epoch.

Usage: mnist_addition.py FOLDER [SEED], with the folder that `prooflog data fetch mnist` names.
"""

import gzip
import sys
from pathlib import Path

import torch
from torch import nn

import prooflog
from prooflog.torch import NeuralProgram


def read(name: str, header: int) -> torch.Tensor:
    return torch.frombuffer(
        bytearray(gzip.decompress(Path(sys.argv[1], name).read_bytes())[header:]), dtype=torch.uint8
    )


images, test_images = (read(f"{part}-images-idx3-ubyte.gz", 16).view(-1, 1, 28, 28) for part in ("train", "t10k"))
labels, test_labels = (read(f"{part}-labels-idx1-ubyte.gz", 8) for part in ("train", "t10k"))
sums = labels.view(-1, 2).sum(1).tolist()  # All that training is told.
torch.manual_seed(int(sys.argv[2]) if len(sys.argv) > 2 else 0)

program = prooflog.Program.from_source("""
    nn(digit_net, [Image], Digit, [0,1,2,3,4,5,6,7,8,9]) :: digit(Image, Digit).
    addition(X, Y, Sum) :- digit(X, A), digit(Y, B), Sum is A + B.
""")
cnn = nn.Sequential(
    *(nn.Conv2d(1, 16, 5), nn.MaxPool2d(2), nn.ReLU(), nn.Conv2d(16, 32, 5), nn.MaxPool2d(2), nn.ReLU()),
    *(nn.Flatten(), nn.Linear(512, 128), nn.ReLU(), nn.Linear(128, 10)),
)
model = NeuralProgram(program, {"digit_net": cnn}, {"train": images, "test": test_images})
queries = [f"addition(train({2 * pair}), train({2 * pair + 1}), {total})" for pair, total in enumerate(sums)]
optimizer = torch.optim.Adam(model.parameters(), lr=0.002)
batches = torch.utils.data.DataLoader(queries, batch_size=32, shuffle=True)
schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1, 0, len(batches))
for batch in batches:
    optimizer.zero_grad()
    (-model(batch).mean()).backward()
    optimizer.step()
    schedule.step()

print(model.prove("addition(test(0), test(1), Sum)").proofs[0])
with torch.no_grad():
    digits = torch.cat([cnn(some / 255).argmax(1) for some in test_images.split(500)])
print(f"digit accuracy: {(digits == test_labels).float().mean():.4f}")
