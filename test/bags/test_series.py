import numpy as np
import pytest

from lq_game_planner.bags import series


@pytest.mark.parametrize("count", [0, 100, 256, 20_001])
def test_rows_come_back_by_time_also_after_a_restart_and_thinned_if_many(count, monkeypatch):
    rows = np.c_[np.arange(count) % 19_990, np.arange(count)].astype(float)
    kept = series.Series(series.Spool(), 2)
    kept.add(rows.ravel().tolist())
    for early, late in ((3, 7), (250, 9000), (-5, -1), (19_000, 1e9)):
        expected = rows[(early <= rows[:, 0]) & (rows[:, 0] <= late)]
        assert np.array_equal(kept.between(series.RECEIVED, early, late), expected)
    monkeypatch.setattr(series, "MAX_ROWS", 6000)
    stride = 4 if count > 6000 else 1
    assert np.array_equal(kept.between(series.RECEIVED, 0, np.inf), rows[::stride])
