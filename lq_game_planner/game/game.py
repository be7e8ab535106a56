"""A zero-sum linear-quadratic game in which only the drone knows its type.

    x[k+1] = A x[k] + B1 u[k] + B2 v[k] + noise[k],        noise[k] ~ N(0, Σ)

The drone (u) of type i pays the adversary (v)

    Σ_k τ/2 (uᵀ R_i u − vᵀ S_i v)  +  ½ x[K]ᵀ Q_i x[K] + q_iᵀ x[K] + c_i
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lq_game_planner.support.errors import GameError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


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
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                frozen = np.array(value, dtype=np.float64)
                frozen.flags.writeable = False
                object.__setattr__(self, field.name, frozen)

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


def homing_terminal_cost(
    targets: Any, position_weight: Any, velocity_weight: Any, xp: Any = np
) -> tuple[Any, Any]:
    """Q and q of miss(drone) − miss(adversary), with ``xp`` as numpy or jax.numpy."""
    weight = xp.concatenate([position_weight, velocity_weight], axis=1)
    pull = xp.concatenate([position_weight * targets, xp.zeros_like(targets)], axis=1)
    diagonal = 2 * xp.concatenate([weight, -weight], axis=1)
    Q = diagonal[:, :, None] * xp.eye(diagonal.shape[1])
    return Q, 2 * xp.concatenate([-pull, pull], axis=1)
