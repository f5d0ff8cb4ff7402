"""Waiting for a condition, with patience enough for a busy machine."""

import asyncio
import time

PATIENCE = 150.0  # the first start compiles the solver


def until(condition, explain=lambda: "", patience=PATIENCE, pause=0.05):
    """The condition's first true value."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting\n{explain()}"
        time.sleep(pause)
    return value


async def eventually(condition, patience=PATIENCE):
    """The same, while the event loop runs."""
    async with asyncio.timeout(patience):
        while not (value := condition()):
            await asyncio.sleep(0.01)
    return value
