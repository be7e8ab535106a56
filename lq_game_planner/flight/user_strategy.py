"""A user's strategy in flight. It runs on the worker, so one that hangs cannot hold up a stop."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, TypeVar

from lq_game_planner.game.game import Floats
from lq_game_planner.strategy.user import checked_law, load_strategy
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.faults import StrategyFailed

Result = TypeVar("Result")
Law = Callable[[int, Floats], Any]


@contextmanager
def _as_failure() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise StrategyFailed(str(error)) from None


class FlownStrategy:
    """Raises ``InputError`` if ``name`` cannot be imported."""

    def __init__(self, name: str, submit: Callable[[Callable[[], Any]], "Future[Any]"]) -> None:
        self._who, self._strategy, self._submit = (
            f"the strategy {name}",
            load_strategy(name),
            submit,
        )

    def begin(self, *arguments: object) -> "Future[Law]":
        """Set it up for one game. The worker does that before any of the game's steps."""

        def set_up() -> Law:
            with _as_failure():
                return checked_law(self._who, self._call("set-up", self._strategy, *arguments))

        return self._submit(set_up)

    def act(
        self, law: "Future[Law]", step: int, state: Floats, check: Callable[[str, Any], Result]
    ) -> Result:
        with _as_failure():
            given = self._call(f"step {step}", law.result(), step, state.copy())
            return check(f"{self._who}, step {step}", given)

    def missed_deadline(self, step: int) -> StrategyFailed:
        return StrategyFailed(f"{self._who} missed its deadline in step {step}")

    def _call(self, when: str, function: Callable[..., Any], *arguments: object) -> Any:
        try:
            return function(*arguments)
        except BaseException as error:  # Not even sys.exit may end the worker.
            cause = f"{type(error).__name__}: {error!s:.200}"
            raise StrategyFailed(f"{self._who}, {when}: it raised {cause}") from error
