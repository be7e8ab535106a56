"""The picture of a study."""

from pathlib import Path

from lq_game_planner.analysis.studies.study import Sample, Study
from lq_game_planner.drawing.figures import house_style, plan_beside
from lq_game_planner.drawing.layout import settle
from lq_game_planner.drawing.lettering import lettering
from lq_game_planner.drawing.palette import DRONE_COLOUR


def save_study(result: Study, path: Path) -> None:
    with house_style(), lettering(result.plan.game, path):
        figure, arena, others = plan_beside(result.plan, {"spread": 2.5})
        axes = others["spread"]
        difference = result.costs["resolving"] - result.costs["offline"]
        mean, _, (low, high) = Sample.of(difference)
        reach = max(float(abs(difference).max()), 1e-6)
        axes.hist(difference, bins=61, range=(-reach, reach), color=DRONE_COLOUR, log=True)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.axvline(mean, color="black", linewidth=1)
        axes.set(xlabel="cost with re-solving − cost offline", ylabel="runs")
        axes.set_title(f"Mean {mean:+.4f}, 95% interval {low:+.4f} to {high:+.4f}")
        if arena:
            settle(figure, result.plan.game, arena)
        figure.savefig(path)
