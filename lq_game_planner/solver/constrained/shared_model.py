"""What all solves of one game share: the players' models, the tolerance and the noise's cost."""

from dataclasses import replace

from lq_game_planner.game.game import Floats, Game, Limits
from lq_game_planner.solver.closed_form.solver import ClosedFormSolver
from lq_game_planner.solver.constrained.player import PlayerModel
from lq_game_planner.solver.tree import Tree


class SharedModel:
    def __init__(self, game: Game) -> None:
        self.game, limits = game.centred, game.limits
        self.players = PlayerModel(game, 0, limits.field), PlayerModel(game, 1, Limits().field)
        self.avoider = PlayerModel(game, 1, limits.adversary_field)
        scale = max(max(model.weights) * model.reach**2 for model in self.players)
        self.tolerance = min(max(3e-5, 1e-10 * scale), 1e-6 * scale)
        # With no pull and no offset, all that is left of a value is the cost of the noise.
        still = replace(self.game, q=0 * game.q, c=0 * game.c)
        self.noise = ClosedFormSolver(still) if game.noise_covariance.any() else None
        self.is_noise_constant = bool((game.Q[0] == game.Q).all())
        self._noises: dict[int, Floats] = {}
        self._has_ways = False

    def prepare_ways(self, state: Floats | None = None) -> None:
        """From the game's start, and from ``state``. It can be slow, so no re-solve calls it."""
        for model in (self.players[0], self.avoider):
            if not self._has_ways:
                model.field.prepare_ways(model.field.places[0])
            if state is not None:
                model.field.prepare_ways(state[model.own][: model.axes])
        self._has_ways = True

    def noise_over(self, steps: int) -> Floats:
        """What the kicks of so many steps add for each type. It is exact if their weights agree."""
        assert self.noise is not None
        if steps not in self._noises:
            tree = Tree.hidden(self.game.prior, self.game.steps - steps)
            self._noises[steps] = self.noise.gradient(tree, self.game.origin)[0]
        return self._noises[steps]
