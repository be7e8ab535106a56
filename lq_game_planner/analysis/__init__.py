"""Work for the desk: studies, replay, and the paper's results."""

from lq_game_planner.analysis.studies.study import Study, study

__all__ = ["Study", "study"]
