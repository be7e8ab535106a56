"""Leaving the ground: straight up, until the vehicle has shown that it follows."""

from lq_game_planner.vehicle.estimation.airborne import VerticalMotion
from lq_game_planner.vehicle.faults import ManoeuvreFailed
from lq_game_planner.vehicle.vehicle import CAPS, Command, Vehicle

_RATE = 0.6  # m/s
_SPOOL_UP = 6.0  # s, for which a vehicle may stay on the ground when told to climb
_UNSTUCK = 0.3  # of the climb that is proof; from there on, the tracker holds it against the wind
_HEADROOM = 0.6  # m
_BARRED_FOR = 2.0  # s


class TakeOff:
    """A vehicle that is already in the air just rises a little. Under a ceiling, it sinks."""

    def __init__(self, vehicle: Vehicle, ceiling: float, now: float) -> None:
        self._vehicle, self._track = vehicle, vehicle.estimator.own
        self._place, self._vertical = self._track.motion.position, VerticalMotion(self._track)
        has_room = self._place[2] + _HEADROOM < ceiling or self._track.airborne is False
        self._sign, self._began, self._free_at = 1 if has_room else -1, now, now

    def command(self, now: float) -> Command | None:
        """None once it is in the air. Raises ``ManoeuvreFailed`` if it does not follow."""
        vehicle, vertical = self._vehicle, self._vertical
        vertical.update()
        moved = vertical.moved(self._sign) / vertical.proof
        if moved > 1 and self._track.airborne is not False:
            return None
        if vertical.moved(-self._sign) > 2 * vertical.proof:
            told, seen = ("+z", "-z")[:: self._sign]
            raise ManoeuvreFailed(
                f"the frame of {self._track.topic} has other axes than the commands': a command "
                f"along {told} reads as motion along {seen}; align the two, or check command_frame"
            )
        if now - self._began > _SPOOL_UP:
            raise ManoeuvreFailed(
                f"the {vehicle.name} does not follow its commands, by {self._track.topic}: it "
                "does not lift off; check its arming, its flight mode and the command topic"
            )
        if moved > _UNSTUCK:
            command = vehicle.sink(now, self._place, -self._sign * _RATE)
        else:
            command = vehicle.lift(now, self._sign * _RATE)
        if CAPS.issuperset(command.limited_by):
            self._free_at = now
        elif now - self._free_at > _BARRED_FOR and self._sign > 0:
            self._sign, self._began, self._vertical = -1, now, VerticalMotion(self._track)
        return command
