"""Work for the desk: studies, duels, replay, and the paper's results."""

from lq_game_planner.analysis.studies.duel import Duel, duel
from lq_game_planner.analysis.studies.players import Move
from lq_game_planner.analysis.studies.study import Study, study

__all__ = ["Duel", "Move", "Study", "duel", "study"]
