"""Work for the desk: studies, duels, replay, and the paper's results."""

from lq_game_planner.analysis.studies.contestants import Move
from lq_game_planner.analysis.studies.duel import duel
from lq_game_planner.analysis.studies.study import Study, study
from lq_game_planner.analysis.studies.table import Duel

__all__ = ["Duel", "Move", "Study", "duel", "study"]
