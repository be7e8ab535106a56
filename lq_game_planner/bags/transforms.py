"""A tree of frames from /tf and /tf_static, and one frame's motion in another."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from lq_game_planner.bags.series import ORIENTATION, POSITION, STAMP, MotionSeries, Spool
from lq_game_planner.game.game import Floats
from lq_game_planner.vehicle.frames import NO_ROTATION, ZERO, Reading, seconds_of, vector_of

Link = tuple[str, str]  # parent, child
Chain = list[tuple[Link, bool]]  # each link, and whether it is walked from its parent
_POSE = slice(POSITION.start, ORIENTATION.stop)


class Frames:
    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self.moving: dict[Link, MotionSeries] = {}
        self.fixed: dict[Link, tuple[float, ...]] = {}

    def note(self, received: float, message: Any, shift: float, *, is_static: bool) -> None:
        for entry in message.transforms:
            link = entry.header.frame_id.lstrip("/"), entry.child_frame_id.lstrip("/")
            position, q = vector_of(entry.transform.translation), entry.transform.rotation
            reading = Reading(seconds_of(entry), position, (q.x, q.y, q.z, q.w), ZERO)
            if not is_static:
                if link not in self.moving:
                    self.moving[link] = MotionSeries(self._spool, is_pose=True)
                self.moving[link].note(received, reading, shift)
            elif reading.is_finite:
                self.fixed[link] = (*position, *reading.orientation)

    @property
    def _links(self) -> list[Link]:
        return [*(link for link, series in self.moving.items() if len(series)), *self.fixed]

    @property
    def names(self) -> list[str]:
        return sorted({frame for link in self._links for frame in link})

    def vehicles(self) -> list[str]:
        """As root.frame, each moving frame that carries no other."""
        parents, lines = {child: parent for parent, child in self._links}, []
        for child in dict.fromkeys(link[1] for link, rows in self.moving.items() if len(rows)):
            line = [child]
            while line[-1] in parents and parents[line[-1]] not in line:
                line.append(parents[line[-1]])
            lines.append(line)
        carriers = {frame for line in lines for frame in line[1:]}
        return [f"{line[-1]}.{line[0]}" for line in lines if line[0] not in carriers]

    def chain(self, name: str) -> Chain | None:
        """The links that ``parent.child`` names, if one moves. A frame's name may have dots."""
        links = self._links
        for dot in (place for place, letter in enumerate(name) if letter == "."):
            start, goal = name[:dot].lstrip("/"), name[dot + 1 :].lstrip("/")
            chains: dict[str, Chain] = {start: []}
            for frame in (reached := [start]):
                for link in links:
                    other = link[link[0] == frame]
                    if frame in link and other not in chains:
                        chains[other] = [*chains[frame], (link, link[0] == frame)]
                        reached.append(other)
            if any(self.moving.get(link) for link, _ in chains.get(goal, ())):
                return chains[goal]
        return None

    def motion(self, chain: Chain) -> MotionSeries:
        """At the stamps of the link that travels furthest; the others are interpolated."""
        moving = [self.moving[link] for link, _ in chain if self.moving.get(link)]
        lead, result = max(moving, key=_travel), MotionSeries(self._spool, is_pose=True)
        result.dropped, result.shift = sum(series.dropped for series in moving), lead.shift
        for batch in lead.batches():
            position, rotation = np.zeros((len(batch), 3)), Rotation.identity(len(batch))
            for link, is_forward in chain:
                if not (series := self.moving.get(link)):
                    poses = np.tile(self.fixed[link], (len(batch), 1))
                else:
                    poses = batch[:, _POSE] if series is lead else _at(series, batch[:, STAMP])
                poses[np.linalg.norm(poses[:, 3:], axis=1) < 1e-6, 3:] = NO_ROTATION
                turn = Rotation.from_quat(poses[:, 3:])
                if is_forward:
                    position, rotation = position + rotation.apply(poses[:, :3]), rotation * turn
                else:
                    rotation = rotation * turn.inv()
                    position = position - rotation.apply(poses[:, :3])
            batch[:, POSITION], batch[:, ORIENTATION] = position, rotation.as_quat()
            result.add(batch.ravel().tolist())
        return result


def _travel(series: MotionSeries) -> tuple[float, int]:
    moves = (np.abs(np.diff(batch[:, POSITION], axis=0)).sum() for batch in series.batches())
    return float(sum(moves)), len(series)


def _at(series: MotionSeries, times: Floats) -> Floats:
    near = series.around(STAMP, times.min(), times.max()) or range(len(series))
    rows = series.between(STAMP, -np.inf, np.inf, near)
    stamps, kept = np.unique(rows[:, STAMP], return_index=True)
    poses = rows[kept, _POSE]
    # A quaternion and its negative are one rotation, but their mean is none.
    flips = np.where((poses[1:, 3:] * poses[:-1, 3:]).sum(axis=1) < 0, -1, 1)
    poses[1:, 3:] *= np.cumprod(flips)[:, None]
    return np.column_stack([np.interp(times, stamps, column) for column in poses.T])
