"""Work for the desk: studies, reading bags, pictures and reports."""

from lq_game_planner.analysis.study import Study, study

__all__ = ["Study", "study"]
