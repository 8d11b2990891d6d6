import itertools

import numpy as np
import pytest

from curbtime.engine.search.recombine import cheapest_cover


@pytest.mark.parametrize("seed", range(5))
def test_the_cover_is_the_cheapest_within_the_fleet(seed):
    rng = np.random.default_rng(seed)
    columns = [(float(rng.uniform(1, 9)), rng.permutation(7)[:4].tolist()) for _ in range(14)]
    least = min(
        sum(cost for cost, _ in chosen)
        for size in (2, 3)
        for chosen in itertools.combinations(columns, size)
        if len({row for _, rows in chosen for row in rows}) == 7
    )
    cover = cheapest_cover(columns, 7, (2, 3), np.inf, 1000, lambda: False)
    assert cover.proved
    assert sum(columns[index][0] for index in cover.chosen) == pytest.approx(least)
    assert cheapest_cover(columns, 7, (2, 3), least - 0.01, 1000, lambda: False).chosen == []


def test_a_row_that_no_column_covers_gives_nothing():
    assert cheapest_cover([(1.0, [0])], 2, (1, 2), np.inf, 1000, lambda: False).chosen == []
