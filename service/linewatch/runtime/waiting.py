"""Waiting with a limit."""

import asyncio
from collections.abc import Iterable


async def wait_for(event: asyncio.Event, seconds: float) -> bool:
    """Whether the event was set in time."""
    try:
        async with asyncio.timeout(seconds):
            return await event.wait()
    except TimeoutError:
        return False


async def within(seconds: float, tasks: Iterable[asyncio.Task[None]]) -> None:
    """Waits for the tasks, and cancels those that are late."""
    if waited_for := list(tasks):
        _, late = await asyncio.wait(waited_for, timeout=seconds)
        for task in late:
            task.cancel()
