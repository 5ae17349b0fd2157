import os
from pathlib import Path

import numpy as np
import pytest

from prooflog import Dataset


def test_ranks_by_hand():
    data = Dataset.from_triples([("a", "r", "b"), ("c", "r", "d")], [("a", "r", "e")], [("a", "r", "c")])
    # Every head ties with four others. Of the tails a, c and d, the last scores above the answer.
    ranking = data.rank(lambda triples: triples[:, 2])
    assert ranking.ranks.tolist() == [[3, 2]]
    assert (ranking.mrr, ranking.hits_at_1, ranking.hits_at_3) == (pytest.approx((1 / 3 + 1 / 2) / 2), 0, 1)
    assert ranking.protocol.startswith("full ranking among 5 entities")


@pytest.mark.parametrize("batch_size", [7, 1000])
def test_both_kinds_of_scorer_equal_brute_force(kinship, batch_size):
    table = np.random.default_rng(0).integers(9, size=(len(kinship.entities), 12, len(kinship.entities))).astype(float)
    filtered = table.copy()
    for split in ("train", "valid", "test"):
        filtered[tuple(kinship.triples(split).T)] = -1
    expected = [
        [1 + (others > table[h, r, t]).sum() + (others == table[h, r, t]).sum() / 2 for others in sides]
        for h, r, t in kinship.triples("valid")
        for sides in [(filtered[:, r, t], filtered[h, r])]
    ]

    def of_triples(triples):
        assert len(triples) <= batch_size
        return table[tuple(triples.T)]

    def of_entities(anchors, relations, side):
        return table[anchors, relations] if side == "tail" else table[:, relations, anchors].T

    assert kinship.rank(of_triples, "valid", batch_size=batch_size).ranks.tolist() == expected
    assert kinship.rank_entities(of_entities, "valid", batch_size=batch_size).ranks.tolist() == expected
    sampled = kinship.rank(of_triples, negatives=10, seed=1, batch_size=batch_size).ranks
    assert np.array_equal(sampled, kinship.rank_entities(of_entities, negatives=10, seed=1).ranks)
    assert not np.array_equal(sampled, kinship.rank_entities(of_entities, negatives=10, seed=2).ranks)
    assert sampled.max() <= 11


def test_bad_scores_are_refused(kinship):
    with pytest.raises(ValueError, match="shape"):
        kinship.rank(lambda triples: triples)
    with pytest.raises(ValueError, match="NaN"):
        kinship.rank(lambda triples: np.full(len(triples), np.nan))
    with pytest.raises(ValueError, match="negatives"):
        kinship.rank(lambda triples: triples[:, 0], negatives=0)


@pytest.mark.skipif("PROOFLOG_DATA" not in os.environ, reason="PROOFLOG_DATA is not set")
def test_family_has_its_published_size():
    data = Dataset.load(Path(os.environ["PROOFLOG_DATA"], "family"))
    assert [len(data.triples(split)) for split in ("train", "valid", "test")] == [19845, 2799, 5626]
    assert (len(data.entities), len(data.relations), len(data.rules)) == (2968, 12, 48)
    assert data.rank(lambda triples: np.zeros(len(triples)), negatives=100).mrr == pytest.approx(1 / 51)
