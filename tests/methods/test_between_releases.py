import numpy as np

from epiduck.methods.nowcasting.between_releases import Arrivals, shared_out


def test_the_order_of_the_stored_changes_moves_no_digit():
    chance, looks = np.random.default_rng(0), np.array([100, 111])
    found = Arrivals(np.zeros(200, int), chance.integers(80, 100, 200), np.full(200, 111), chance.poisson(9, 200) * 1.0)

    def totals(order):
        curve = 1 - np.exp(-np.arange(183) / 9)
        shared = shared_out(Arrivals(*(column[order] for column in found)), looks, np.array([104]), curve)
        return np.bincount(shared.appeared, shared.size)[[104, 111]].tolist()

    first = totals(np.arange(200))
    assert first[0] > 0 and all(totals(chance.permutation(200)) == first for _ in range(10))
