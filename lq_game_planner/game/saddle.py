"""Whether each step of a game has a saddle point: H_uu ≻ 0 and H_vv ≺ 0."""

import numpy as np

from lq_game_planner.game.game import Game
from lq_game_planner.support.errors import GameError


def require_saddle(game: Game) -> None:
    """Check the game with each type revealed at once, and with none ever revealed.

    Trees in between are checked as the solver meets them.
    """
    beliefs = np.vstack([np.eye(len(game.prior)), game.prior])
    effort = np.tensordot(beliefs, game.signed_effort, 1)
    P = np.tensordot(beliefs, game.Q, 1)
    A, B, inputs = game.A, game.B, game.B1.shape[1]
    for step in reversed(range(game.steps)):
        H = effort + B.T @ P @ B
        for key, player, curvature in (
            ("R", "drone", H[:, :inputs, :inputs]),
            ("S", "adversary", -H[:, inputs:, inputs:]),
        ):
            least = np.linalg.eigvalsh(curvature)[:, 0]
            if least.min() <= 0:
                failing = int(np.argmax(least <= 0))
                entry = failing if failing < len(game.prior) else "*"
                raise GameError(
                    f"types[{entry}].{key}: no saddle point at step {step}: the {player} gains "
                    f"without bound by pushing harder; raise {key}, weaken the part of Q that "
                    f"rewards the {player}, or shorten the game"
                )
        P = A.T @ (P - P @ B @ np.linalg.solve(H, B.T @ P)) @ A
        P = (P + P.swapaxes(1, 2)) / 2
        if not np.abs(P).max() < 1e100:
            raise GameError(
                f"dynamics.A: the cost overflows at step {step}, because an unstable mode is "
                "beyond both players' control; shorten the game"
            )
