"""Work for the desk: rollouts, studies, sweeps, duels, replay, and the paper's results."""

from lq_game_planner.analysis.studies.duel import duel
from lq_game_planner.analysis.studies.duel_table import Duel
from lq_game_planner.analysis.studies.match import Rollout
from lq_game_planner.analysis.studies.rollouts import rollout
from lq_game_planner.analysis.studies.study import Study, study
from lq_game_planner.analysis.studies.sweeps import Sweep, sweep
from lq_game_planner.analysis.studies.vehicles import Conditions
from lq_game_planner.strategy.user import Move

__all__ = [
    "Conditions",
    "Duel",
    "Move",
    "Rollout",
    "Study",
    "Sweep",
    "duel",
    "rollout",
    "study",
    "sweep",
]
