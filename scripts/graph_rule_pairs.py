"""Writes examples for `prooflog rules learn` whose splits share no varying word.

The two tasks are those of examples/graph-rules. The word lists are model-labelled. Each is dealt out in turn to train,
train, valid and test, so a test example holds words that training never saw.
"""

from __future__ import annotations

import argparse
import random
from pathlib import Path

WORDS = {
    "person": "person citizen boy man girl gentleman guy woman friend neighbor child mother teacher worker lawyer "
    "doctor student stranger colleague father businessman resident daughter soldier teenager brother sister son",
    "spouse": "spouse married marriage wife husband marry bride marrying wed widow wedding divorced",
    "fruit": "fruit berries peach fruits lemon citrus cherry grape plum coconut strawberry banana",
    "round": "round circular curved rounded oval sphere shaped circle",
    "delicious": "delicious sweet flavor tasting spicy flavors flavored taste",
    "other noun": "dog table river car horse window mountain engine cat bridge computer book stone ship cow "
    "hammer city bottle rabbit chair cloud guitar paper road",
    "other relation": "employ hate teach visit sue meet pay follow hire defeat call owe",
    "other quality": "heavy loud wooden expensive toxic ancient broken fast cold illegal empty noisy",
}
SHARES = {"train": (0, 1), "valid": (2,), "test": (3,)}
SIZES = {"train": 400, "valid": 400, "test": 1000}

Words = dict[str, list[str]]
Graph = dict[str, str]


def president(words: Words, rng: random.Random, positive: bool) -> tuple[Graph, str]:
    wife, husband = rng.sample(words["person"], 2)
    graph = {"a": wife, "b": husband, "c": "first-lady", "a,b": rng.choice(words["spouse"]), "a,c": "be"}
    who = "b"
    if not positive:
        fault = rng.choice(["a", "b", "c", "a,b", "direction", "conclusion"])
        if fault == "direction":
            graph["b,a"] = graph.pop("a,b")
        elif fault == "conclusion":
            who = "a"
        else:
            graph[fault] = rng.choice(words["other relation" if "," in fault else "other noun"])
    return graph, f"{graph[who]}(a), profession(a,b), president(b)"


def apple(words: Words, rng: random.Random, positive: bool) -> tuple[Graph, str]:
    graph = {node: rng.choice(words[kind]) for node, kind in [("a", "fruit"), ("b", "round"), ("c", "delicious")]}
    graph |= {"a,b": "be", "a,c": "be"}
    if not positive:
        fault, kind = rng.choice([("a", "noun"), ("b", "quality"), ("c", "quality"), ("a,c", "relation")])
        graph[fault] = rng.choice(words[f"other {kind}"])
    return graph, "fruit(a), be(a,b), apple(b)"


def example(words: Words, rng: random.Random, number: int) -> str:
    """Half are positive. Each has up to two facts that do not matter, which multiply the ways to match."""
    positive = number % 2 == 0
    graph, goal = [president, apple][number // 2 % 2](words, rng, positive)
    for node in "xy"[: rng.randrange(3)]:
        graph[node] = rng.choice(words["other noun"])
        graph[f"{rng.choice('ab')},{node}"] = rng.choice(words["other relation"])
    items = [f"{word}({place})" for place, word in graph.items()]
    rng.shuffle(items)
    return f"FACTS {', '.join(items)}\n{'GOAL' if positive else 'NOT'} {goal}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder for train.pairs, valid.pairs, test.pairs and all.rules")
    folder = parser.parse_args().folder
    if folder.exists():
        parser.error(f"{folder} exists")
    folder.mkdir(parents=True)
    for split, share in SHARES.items():
        words = {kind: [w for k, w in enumerate(text.split()) if k % 4 in share] for kind, text in WORDS.items()}
        rng = random.Random(split)
        (folder / f"{split}.pairs").write_text("\n".join(example(words, rng, k) for k in range(SIZES[split])))
    examples = Path(__file__).resolve().parents[1] / "examples/graph-rules"
    (folder / "all.rules").write_text("\n".join((examples / f"{n}.rules").read_text() for n in ["president", "apple"]))


if __name__ == "__main__":
    main()
