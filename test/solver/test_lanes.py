"""The kernels' SIMD type, against numpy."""

import math

import numba
import numpy as np
import pytest

from lq_game_planner.support.lanes import (
    choose,
    greatest,
    lanes,
    record_of_lanes,
    total,
    transposed,
)

RECORD = record_of_lanes("places", one=1, three=3)


@numba.njit
def loaded(row):
    return lanes(row[0], row[1], row[2], row[3])


@numba.njit
def unloaded(x):
    return [x[lane] for lane in range(4)]


@numba.njit
def operated(rows):
    a, b, c, d = loaded(rows[0]), loaded(rows[1]), loaded(rows[2]), loaded(rows[3])
    mixed = 2 - a * b / 3.0
    mixed += -c
    results = mixed, math.sqrt(abs(a)), max(a, b), min(a, 0), choose(a > b, c, 7)
    return [unloaded(x) for x in results + transposed(a, b, c, d)], total(a), greatest(a)


@pytest.mark.parametrize("seed", range(5))
def test_each_lane_is_computed_as_numpy_computes_it(seed):
    a, b, c, _ = rows = np.random.default_rng(seed).normal(size=(4, 4))
    results, added, most = operated(rows)
    expected = [2 - a * b / 3 - c, abs(a) ** 0.5, np.maximum(a, b), np.minimum(a, 0)]
    assert np.array(results) == pytest.approx(np.r_[expected, [np.where(a > b, c, 7)], rows.T])
    assert (added, most) == pytest.approx((a.sum(), a.max()))


def test_the_fields_of_a_record_do_not_overlap():
    @numba.njit
    def written(rows):
        records = np.empty(2, RECORD)
        for index in range(2):
            record, row = records[index], rows[index]
            record.one, record.three = loaded(row), (loaded(2 * row), loaded(-row), loaded(row * 0))
            record.places = (np.uint64(index), np.uint64(5), np.uint64(6), np.uint64(7))
        first = records[0]
        return [unloaded(x) for x in (first.one, *first.three)], first.places

    rows = np.arange(1.0, 9).reshape(2, 4)
    fields, places = written(rows)
    assert np.array(fields) == pytest.approx(np.outer([1, 2, -1, 0], rows[0]))
    assert places == (0, 5, 6, 7)
