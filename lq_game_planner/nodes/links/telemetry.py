"""What an autopilot behind MAVROS must be asked to send, and when it must be asked again."""

import math

from lq_game_planner.nodes.links.mavros import ORIGIN_REQUEST, Request, stream_requests

_WINDOW = 2.0  # s, over which the streams are judged
_LEAST_SHARE = 0.7  # of the rate that was asked for; an autopilot rounds it to its own loop


class Telemetry:
    """A reboot ends the streams, and a ground station's REQUEST_DATA_STREAM slows them."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self.reset()

    def reset(self) -> None:
        """For a new connection. Whatever it sends unasked, it has not heard of our rate."""
        self._wanted = stream_requests(self._rate)
        self._since, self._samples, self._has_landed_state = math.nan, 0, False

    def note_odometry(self) -> None:
        self._samples += 1

    def note_landed_state(self) -> None:
        self._has_landed_state = True

    def note_answer(self, request: Request, is_accepted: bool) -> None:
        """One that is refused goes to the back, where it holds up no other."""
        if request in self._wanted:
            self._wanted.remove(request)
            self._wanted += [request] * (not is_accepted)

    @property
    def next_request(self) -> Request | None:
        return self._wanted[0] if self._wanted else None

    def review(self, now: float, wants_origin: bool) -> None:
        if wants_origin:  # It is sent once, and may be lost.
            self._want([ORIGIN_REQUEST])
        if (elapsed := now - self._since) < _WINDOW:
            return
        if self._samples < _LEAST_SHARE * self._rate * elapsed or not self._has_landed_state:
            # After a reboot, the origin is another too.
            self._want([*stream_requests(self._rate), ORIGIN_REQUEST])
        self._since, self._samples, self._has_landed_state = now, 0, False

    def _want(self, requests: list[Request]) -> None:
        self._wanted += [request for request in requests if request not in self._wanted]
