"""How the network ran in the last hours. A large leak bends flows and pressures, so advice looks to before it."""

from collections import deque
from dataclasses import replace

from linewatch.physics.state import NetworkState
from linewatch.times import HOUR, MINUTE

_KEPT_FOR = 3 * HOUR
_SPACING = MINUTE  # also how late an estimated onset may be


class Memory:
    def __init__(self) -> None:
        self._states: deque[tuple[float, NetworkState]] = deque()

    def keep(self, time: float, state: NetworkState) -> None:
        """Keeps the state's nodes and links, without its pipes."""
        if self._states and time < self._states[-1][0]:
            self._states.clear()
        if not self._states or time - self._states[-1][0] >= _SPACING:
            self._states.append((time, replace(state, pipes={})))
        while time - self._states[0][0] > _KEPT_FOR:
            self._states.popleft()

    def before(self, onset: float) -> NetworkState | None:
        return next((state for time, state in reversed(self._states) if time <= onset - _SPACING), None)
