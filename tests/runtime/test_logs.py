import io
import json
import logging
import os

import pytest

from linewatch.runtime.logs import MOST_WAITING, BackgroundHandler, LineFormatter
from linewatch.site.settings.gathered import Settings


@pytest.fixture
def secret_file(tmp_path):
    (tmp_path / "token").write_text('first"token')
    return tmp_path / "token"


@pytest.fixture
def settings(secret_file, monkeypatch):
    monkeypatch.setenv("PLANT_PASSWORD", "plant-password")
    north = {"url": "opc.tcp://north", "username": "me", "password": {"env": "PLANT_PASSWORD"}}
    influxdb = {"url": "http://influx", "version": 3, "database": "a", "token": {"file": str(secret_file)}}
    return Settings.model_validate({"source": {"servers": {"north": north}}, "influxdb": influxdb})


def record(message, **more):
    return logging.makeLogRecord({"name": "linewatch.test", "levelname": "ERROR", "msg": message, "created": 0, **more})


def test_a_record_is_one_line_of_json(settings):
    line = LineFormatter(settings, structured=True).format(record("two\nlines", output="mqtt"))
    assert "\n" not in line
    assert json.loads(line) == {
        "time": "1970-01-01T00:00:00Z", "level": "error", "logger": "linewatch.test", "message": "two\nlines",
        "output": "mqtt",
    }  # fmt: skip


def test_a_comment_cannot_forge_a_line_or_drive_a_terminal(settings):
    line = LineFormatter(settings, structured=False).format(record("a\nb\x1b[2J"))
    assert line == "1970-01-01T00:00:00Z ERROR   a b [2J"


@pytest.mark.parametrize("structured", [True, False])
def test_no_secret_reaches_a_line_even_after_it_is_replaced(settings, secret_file, structured):
    formatter = LineFormatter(settings, structured)
    formatter.format(record("before"))
    secret_file.write_text("second-token")
    told = 'plant-password first"token second-token'
    failure = ValueError(told)
    line = formatter.format(record(told, alarm={"comment": told}, exc_info=(ValueError, failure, None)))
    assert "*** *** ***" in line and "token" not in line and "password" not in line


def test_lines_are_written_in_order_by_the_time_of_a_flush(monkeypatch):
    monkeypatch.setattr("linewatch.runtime.logs.TO_FLUSH", 60)
    handler = BackgroundHandler(stream := io.StringIO())
    for message in "abc":
        handler.emit(record(message))
    handler.flush()
    assert stream.getvalue() == "a\nb\nc\n"


def test_a_pipe_that_no_one_reads_blocks_no_one():
    reading, writing = os.pipe()
    with os.fdopen(writing, "wb", buffering=0) as pipe:
        handler = BackgroundHandler(io.TextIOWrapper(pipe, write_through=True))
        for _ in range(2 * MOST_WAITING):
            handler.emit(record("x" * 100))
        handler.flush()
        assert os.read(reading, 101) == b"x" * 100 + b"\n"
        os.close(reading)
