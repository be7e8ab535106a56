"""How far above the proven lower bound the search ends, on the first of quality's games."""

from collections.abc import Iterator

import numpy as np

from benchmarks.quality import SEEDS, random_game
from benchmarks.report import Row
from lq_game_planner import lower_bound, solve

_GAMES = 24
_SEARCHES = 100


def measure() -> Iterator[Row]:
    # Those with two types have the most steps, and take up to minutes each.
    games = [game for game in map(random_game, SEEDS) if len(game.prior) > 2][:_GAMES]
    gaps = np.array([solve(game).value - lower_bound(game) for game in games])
    is_noisy = np.array([game.noise_covariance.any() for game in games])
    parts, savings = [], []
    for name, chosen in (("without noise", ~is_noisy), ("with", is_noisy)):
        own = gaps[chosen]
        parts.append(f"{len(own)} {name}: median {np.median(own):.2g}, widest {own.max():.2g}")
        widest = games[np.flatnonzero(chosen)[own.argmax()]]
        values = [solve(widest, seed=seed).value for seed in range(_SEARCHES)]
        savings.append(values[0] - min(values))
    work = "value less the proven lower bound, random games"
    yield Row(work, "; ".join(parts), "none below 0", bool(gaps.min() >= 0))
    yield Row(f"what {_SEARCHES} searches save on the widest two", f"{max(savings):.1e}")
