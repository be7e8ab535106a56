"""How time and memory grow with the number of steps."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.games import landing, noise_like_the_papers
from benchmarks.report import Row, median_ms, solve_megabytes, use_one_core
from lq_game_planner import Game, solve
from lq_game_planner.drawing.figures import house_style
from lq_game_planner.drawing.palette import ADVERSARY_COLOUR, DRONE_COLOUR

_STEPS = (4, 6, 8, 10, 20, 50, 100, 200, 500, 1000, 2000)
_DENSE_STEPS = (4, 6, 8, 10, 12)
_MAX_GROWTH = 12


def measure(picture: Path | None) -> Iterator[Row]:
    use_one_core()
    solve(landing())
    curves = {}
    for name, is_noisy in (("landing", False), ("noisy landing", True)):
        noise = {steps: noise_like_the_papers(steps) * is_noisy for steps in _STEPS}
        curves[name] = times = {steps: _cold_ms(steps, noise[steps]) for steps in _STEPS}
        memory = {steps: solve_megabytes(landing(steps, noise[steps])) for steps in (200, 2000)}
        for what, unit, at in (("time", "ms", times), ("memory", "MB", memory)):
            growth = at[2000] / at[200]
            yield Row(
                f"cold solve, {name}, K from 200 to 2,000: {what}",
                f"{at[200]:.2f} to {at[2000]:.2f} {unit}, {growth:.1f}×",
                f"at most {_MAX_GROWTH}×",
                growth <= _MAX_GROWTH,
            )
    if picture:
        _plot(curves, {steps: _dense_ms(landing(steps)) for steps in _DENSE_STEPS}, picture)


def _cold_ms(steps: int, noise: float) -> float:
    games = [landing(steps, noise) for _ in range(41)]
    return median_ms(lambda seed: solve(games[seed], seed=seed), len(games))


def _dense_ms(game: Game) -> float:
    solve(game, solver="jax", deadline=0)
    return median_ms(lambda seed: solve(game, solver="jax", seed=seed), 3)


def _plot(curves: dict[str, dict[int, float]], dense: dict[int, float], picture: Path) -> None:
    with house_style():
        figure = Figure(figsize=(7.5, 4.2))
        axes = figure.subplots()
        axes.loglog(
            *zip(*dense.items(), strict=True), "o-", c=ADVERSARY_COLOUR, label="jax, landing"
        )
        for (name, times), style in zip(curves.items(), ("o-", "o--"), strict=True):
            points = zip(*times.items(), strict=True)
            axes.loglog(*points, style, c=DRONE_COLOUR, label=f"fast, {name}")
        axes.set(xlabel="steps K", ylabel="time (ms)", title="A cold solve on one core")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,g}")
        axes.legend()
        figure.savefig(picture)
