"""A thread of its own for a feed's blocking calls."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")


class Worker:
    """Runs calls one at a time. Unlike an executor's thread, one stuck on the network cannot hold up an exit."""

    def __init__(self) -> None:
        self._turn = threading.Lock()

    async def run(self, call: Callable[[], Result]) -> Result:
        outcome: Future[Result] = Future()
        threading.Thread(target=self._call, args=(call, outcome), daemon=True).start()
        return await asyncio.wrap_future(outcome)

    def _call(self, call: Callable[[], Result], outcome: Future[Result]) -> None:
        with self._turn:  # a call whose caller was cancelled may still be running
            if outcome.set_running_or_notify_cancel():
                try:
                    outcome.set_result(call())
                except Exception as error:
                    outcome.set_exception(error)
