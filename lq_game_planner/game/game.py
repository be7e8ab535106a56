"""A zero-sum linear-quadratic game in which only the drone knows its type.

    x[k+1] = A x[k] + B1 u[k] + B2 v[k] + noise[k],        noise[k] ~ N(0, Σ)

The drone (u) of type i pays the adversary (v)

    Σ_k τ/2 (uᵀ R_i u − vᵀ S_i v)  +  ½ x[K]ᵀ Q_i x[K] + q_iᵀ x[K] + c_i
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.geometry.field import Field
from lq_game_planner.geometry.prism import Prism
from lq_game_planner.support.arrays import Floats as Floats
from lq_game_planner.support.arrays import Integers as Integers
from lq_game_planner.support.errors import GameError


class Landing(NamedTuple):
    """How near its true zone, and how slow, the drone must end on every path."""

    distance: float
    speed: float


_OPEN = Field(np.zeros((1, 1)))


@dataclass(frozen=True, eq=False)
class Limits:
    """What the players can do, and where they may fly. Infinity stands for no limit."""

    max_speed: tuple[float, float] = (math.inf, math.inf)  # the drone's, then the adversary's
    max_acceleration: tuple[float, float] = (math.inf, math.inf)
    field: Field = _OPEN  # the drone's
    landing: Landing | None = None
    max_climb: float = math.inf  # the drone's
    max_sink: float = math.inf
    adversary_field: Field = _OPEN  # what it flies round, though the value lets it ignore that
    is_time_free: bool = False  # each path ends at a step of its own

    def __bool__(self) -> bool:
        least = min(*self.max_speed, *self.max_acceleration, self.max_climb, self.max_sink)
        parts = self.field, self.landing, self.adversary_field, self.is_time_free
        return least < math.inf or any(parts)

    @property
    def bounds(self) -> Floats | None:
        return self.field.bounds

    @property
    def prisms(self) -> tuple[Prism, ...]:
        return self.field.obstacles

    @property
    def obstacles(self) -> Floats:
        """Rows of x, y and radius: each cylinder, and for a wall or a box, one that holds it."""
        rows = [
            (*p.centre, np.linalg.norm(p.corners - p.centre, axis=1).max() + p.radius)
            for p in self.prisms
        ]
        return np.array(rows).reshape(-1, 3)

    def about(self, origin: Floats) -> "Limits":
        """The same limits, measured from ``origin``."""
        ours, theirs = (f.moved(-origin) if f else f for f in (self.field, self.adversary_field))
        return replace(self, field=ours, adversary_field=theirs)


@dataclass(frozen=True, eq=False)
class Homing:
    """The physical reading of a game in which two double integrators race to a zone.

    The state is (drone position, drone velocity, adversary position, adversary velocity).
    """

    targets: Floats  # (types, axes)
    position_weight: Floats  # (types, axes)
    velocity_weight: Floats  # (types, axes)
    effort: Floats  # (2, axes): the drone's, then the adversary's
    velocity_noise: Floats  # (axes,)
    limits: Limits = Limits()
    radii: tuple[float, ...] = ()  # of each type's pad; 0 if it has none
    reaction_steps: int = 0  # how late the adversary learns of the drone's move
    has_default_steps: bool = False  # the file left ``steps`` out
    adversary_velocity_weight: Floats | None = None  # (axes,), in place of the types'
    capture_radius: float | None = None
    field_origin: tuple[float, ...] = ()  # the latitude, longitude and any height of x = y = 0

    @property
    def velocity_weights(self) -> Floats:
        """(2, types, axes): the drone's, then the adversary's."""
        ours, theirs = self.velocity_weight, self.adversary_velocity_weight
        return np.array([ours, ours if theirs is None else np.broadcast_to(theirs, ours.shape)])

    @property
    def axes(self) -> int:
        return int(self.targets.shape[1])


@dataclass(frozen=True, eq=False, repr=False)
class Game:
    """An immutable game in discrete time. Build one with ``load_game`` or ``parse_game``."""

    name: str
    time_step: float
    steps: int
    type_names: tuple[str, ...]
    prior: Floats  # (types,)
    state: Floats  # (n,)
    A: Floats  # (n, n)
    B1: Floats  # (n, m1)
    B2: Floats  # (n, m2)
    noise_covariance: Floats  # (n, n)
    R: Floats  # (types, m1, m1)
    S: Floats  # (types, m2, m2)
    Q: Floats  # (types, n, n)
    q: Floats  # (types, n)
    c: Floats  # (types,)
    homing: Homing | None
    document: Mapping[str, Any]  # the checked file, which ``parse_game`` reads back

    def __post_init__(self) -> None:
        # The solver keeps tables per game, which an edit in place would leave stale.
        for name in (entry.name for entry in fields(self)):
            value = getattr(self, name)
            if isinstance(value, np.ndarray):
                frozen = np.array(value, dtype=np.float64)
                frozen.flags.writeable = False
                object.__setattr__(self, name, frozen)

    def __repr__(self) -> str:
        return f"Game({self.name!r}, steps={self.steps}, types={self.type_names})"

    @property
    def B(self) -> Floats:
        """Both players' input matrices side by side, (n, m1 + m2)."""
        return np.hstack([self.B1, self.B2])

    @property
    def signed_effort(self) -> Floats:
        """Per type, τ diag(R, −S): one step costs half this form of (u, v)."""
        drone = self.B1.shape[1]
        inputs = drone + self.B2.shape[1]
        effort = np.zeros((len(self.prior), inputs, inputs))
        effort[:, :drone, :drone] = self.time_step * self.R
        effort[:, drone:, drone:] = -self.time_step * self.S
        return effort

    @property
    def limits(self) -> Limits:
        """False if there are none."""
        return self.homing.limits if self.homing else Limits()

    @property
    def reaction_steps(self) -> int:
        return self.homing.reaction_steps if self.homing else 0

    @cached_property
    def origin(self) -> Floats:
        """The state with both players at rest in the middle of the zones."""
        if self.homing is None:
            return np.zeros_like(self.state)
        middle = (self.homing.targets.min(axis=0) + self.homing.targets.max(axis=0)) / 2
        return np.tile(np.r_[middle, np.zeros_like(middle)], 2)

    @cached_property
    def centred(self) -> "Game":
        """This game in the state less ``origin``. On a map grid, x² would drown every cost."""
        if self.homing is None or not self.origin.any():
            return self
        origin, middle = self.origin, self.origin[: self.homing.axes]
        pull = self.Q @ origin
        # The two players' terms are huge and opposite, so they must meet before they grow.
        c = (
            self.c
            + (self.q + pull / 2).reshape(len(pull), 2, -1).sum(axis=1) @ np.split(origin, 2)[0]
        )
        targets, limits = self.homing.targets - middle, self.limits.about(middle)
        homing = replace(self.homing, targets=targets, limits=limits)
        return replace(self, state=self.state - origin, q=self.q + pull, c=c, homing=homing)

    def reacting_in(self, steps: int) -> "Game":
        """This game against an adversary that learns of each move ``steps`` late."""
        if steps == self.reaction_steps:
            return self
        document = {
            **self.document,
            "adversary": self.document["adversary"] | {"reaction_steps": steps},
        }
        homing = replace(self.require_homing(), reaction_steps=steps)
        return replace(self, homing=homing, document=document)

    def with_free_time(self) -> "Game":
        """This game, which must land, with ``landing.time: free``."""
        document = {**self.document, "landing": self.document["landing"] | {"time": "free"}}
        return replace(self.limited_by(replace(self.limits, is_time_free=True)), document=document)

    def limited_by(self, limits: Limits) -> "Game":
        """This game with other limits, for a solver. It keeps its document."""
        return replace(self, homing=replace(self.require_homing(), limits=limits))

    def final_costs(self, state: Floats) -> Floats:
        """What each type pays for ending at ``state``."""
        game, x = self.centred, state - self.origin
        return np.asarray(game.Q @ x @ x / 2 + game.q @ x + game.c)

    def type_index(self, name: str) -> int:
        """The position of the named type in ``prior`` and in every belief."""
        if name not in self.type_names:
            known = ", ".join(map(repr, self.type_names))
            raise GameError(f"{self.name}: no type is named {name!r}; its types are {known}")
        return self.type_names.index(name)

    def require_homing(self) -> Homing:
        """The homing description, without which the state has no positions to fly or draw."""
        if self.homing is None:
            raise GameError(
                f"{self.name}: only a game in homing form (drone, adversary) can be flown or "
                "drawn; this one is in matrix form"
            )
        return self.homing


def homing_terminal_cost(homing: Homing, targets: Any, xp: Any = np) -> tuple[Any, Any]:
    """Q and q of miss(drone) − miss(adversary), with ``xp`` as numpy or jax.numpy."""
    position_weight = homing.position_weight
    ours, theirs = (np.hstack([position_weight, own]) for own in homing.velocity_weights)
    pull = xp.concatenate([position_weight * targets, xp.zeros_like(targets)], axis=1)
    diagonal = 2 * xp.concatenate([ours, -theirs], axis=1)
    Q = diagonal[:, :, None] * xp.eye(diagonal.shape[1])
    return Q, 2 * xp.concatenate([-pull, pull], axis=1)
