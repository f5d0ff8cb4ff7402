"""node-opcua as a SCADA's alarm client. node/alarm_client.js lists the requests."""

import itertools
import json
import subprocess
import threading

from tests.support.inbox import Inbox
from tests.support.node_opcua import node_command


class RefusedError(Exception):
    pass


class AlarmClient:
    """One process, which is slow to start and can connect many times. Each request is a method."""

    def __init__(self, folder):
        self.events = Inbox()  # since connecting; each has `arrived`, by time.time()
        self._replies, self._numbers = Inbox(), itertools.count()
        command = [*node_command("alarm_client.js"), str(folder)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def connect(self, url, **security):
        self.disconnect()
        self.events = Inbox()
        self._ask("connect", url=url, **security)

    def wait(self, count=1, **fields):
        """The events with these fields, once there are `count` of them or more."""
        return self.events.wait(lambda event: fields.items() <= event.items(), count)

    def __getattr__(self, request):
        return lambda **arguments: self._ask(request, **arguments)

    def stop(self):
        self._process.kill()
        self._reader.join()
        self._process.communicate()

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.stop()

    def _ask(self, request, **arguments):
        number = next(self._numbers)
        print(json.dumps({"number": number, "request": request, **arguments}), file=self._process.stdin, flush=True)
        (reply,) = self._replies.wait(lambda each: each["number"] == number)
        if "error" in reply:
            raise RefusedError(reply["error"])
        return reply.get("result")

    def _read(self):
        for line in self._process.stdout:
            if line.startswith('{"'):  # node-opcua prints its warnings here too
                message = json.loads(line)
                (self._replies if "number" in message else self.events).put(message)
