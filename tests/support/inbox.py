"""What a test's peer has received, on whatever thread."""

import threading

from tests.support.waiting import PATIENCE


class Inbox:
    def __init__(self):
        self._items = []
        self._changed = threading.Condition()

    def put(self, item):
        with self._changed:
            self._items.append(item)
            self._changed.notify_all()

    def all(self, wanted=lambda item: True):
        with self._changed:
            return [item for item in self._items if wanted(item)]

    def wait(self, wanted=lambda item: True, count=1):
        """The items that are wanted, once there are `count` of them or more."""
        with self._changed:
            arrived = self._changed.wait_for(lambda: len(self.all(wanted)) >= count, PATIENCE)
            assert arrived, f"{count} were awaited, and the last to come were {self._items[-5:]}"
            return self.all(wanted)
