"""The game as a PettingZoo or Gymnasium environment. It needs the extra ``rl``."""

from lq_game_planner.support.errors import import_extra

import_extra("pettingzoo", "rl")

from lq_game_planner.environment.seats import gym_env, parallel_env  # noqa: E402

__all__ = ["gym_env", "parallel_env"]
