"""Who gets in."""

import io

import pytest

from linewatch.console.access.logins import MOST_FAILURES_EACH
from linewatch.console.access.operators import Operator, read_operators, write_operators
from linewatch.console.access.sessions import LONGEST_IDLE, Sessions
from tests.console.scripted import PASSWORD
from tests.support.alarms import LEAK

ACKNOWLEDGE = {"action": "acknowledge", "subject": LEAK.id, "operator": "Someone else"}
ANA = {"name": "Ana", "password": PASSWORD}


@pytest.fixture
def guarded(serve, line, operators):
    return serve(line.raises(LEAK), operators=operators)


@pytest.fixture
def visitor(guarded):
    with guarded.client() as client:
        yield client


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "elsewhere.example", "Origin": "http://elsewhere.example", "Sec-Fetch-Site": "same-origin"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_a_request_from_another_sites_page_is_refused(line, api, headers, status):
    line.raises(LEAK)
    answer = api.post("/actions", json=ACKNOWLEDGE, headers=headers)
    assert (answer.status_code, line.listed) == (status, [("leak", "unacknowledged")])
    assert "access-control-allow-origin" not in answer.headers


def test_nothing_of_the_site_is_shown_without_a_login(line, guarded, visitor):
    for path in "/api/v1/status", "/api/v1/site", "/api/v1/events", "/metrics", "/page/schematic":
        assert visitor.get(guarded.url + path).status_code == 401, path
    assert visitor.post("/actions", json=ACKNOWLEDGE).status_code == 401
    line.reports(unready="Cannot reach the plant's server.")
    assert visitor.get(guarded.url + "/readyz").json() == {"ok": False, "reason": None}


def test_an_action_is_recorded_under_the_login_whatever_name_is_sent(visitor):
    cookie = visitor.post("/session", json=ANA).headers["set-cookie"].lower()
    assert "httponly" in cookie and "samesite=strict" in cookie
    assert visitor.post("/actions", json=ACKNOWLEDGE).json()["alarms"][0]["acknowledged_by"] == "Ana"


def test_a_view_only_login_reads_but_cannot_act(visitor):
    assert visitor.get("/status", auth=("wall", PASSWORD)).status_code == 200
    assert visitor.post("/actions", json=ACKNOWLEDGE, auth=("wall", PASSWORD)).status_code == 403


def test_a_login_outlives_a_restart_but_not_logging_out(guarded, visitor):
    visitor.post("/session", json=ANA)
    cookies = dict(visitor.cookies)
    guarded.stop()
    guarded.start()
    with guarded.client(cookies=cookies) as again, guarded.client(cookies=cookies) as copy:
        assert again.get("/session").json() == {"logins": True, "operator": "Ana", "may_act": True}
        again.delete("/session")
        assert copy.get("/status").status_code == 401


def test_a_new_password_ends_a_login_and_its_stream(visitor, operators, staff):
    visitor.post("/session", json=ANA)
    with visitor.stream("GET", "/events") as answer:
        write_operators(operators, staff | {"Ana": Operator(salt="01", scrypt="01")})
        answer.read()  # returns only when the server ends the stream
    assert visitor.get("/status").status_code == 401


def test_a_damaged_operators_file_locks_no_one_out(visitor, operators):
    operators.write_text("{")
    assert visitor.post("/session", json=ANA).status_code == 200


def test_wrong_passwords_earn_a_wait_for_that_name_alone(visitor, caplog):
    wrong = [visitor.post("/session", json=ANA | {"password": "mistyped"}) for _ in range(MOST_FAILURES_EACH + 1)]
    assert [answer.status_code for answer in wrong] == [401] * MOST_FAILURES_EACH + [429]
    assert visitor.get("/status", auth=("wall", PASSWORD)).status_code == 200
    assert "mistyped" not in caplog.text


def test_a_session_ends_only_when_it_is_left_idle(tmp_path):
    clock = [0.0]
    sessions = Sessions(tmp_path / "sessions.json", lambda: clock[0])
    used, idle = sessions.open("Ana", "01"), sessions.open("Ana", "01")
    for clock[0] in 0.6 * LONGEST_IDLE, 1.2 * LONGEST_IDLE:
        assert sessions.use(used).name == "Ana"
    assert sessions.use(idle) is None
    assert used not in (tmp_path / "sessions.json").read_text()


def test_operators_are_added_listed_and_removed(linewatch, tmp_path, monkeypatch):
    file = tmp_path / "operators.json"
    monkeypatch.setattr("sys.stdin", io.StringIO("contraseña larga\r\n"))
    assert linewatch("operator", "add", file, "José", "--view-only").status == 0
    assert read_operators(file)["José"].accepts("contrasen\u0303a larga")
    assert "larga" not in file.read_text() and file.stat().st_mode & 0o077 == 0
    assert linewatch("operator", "list", file).out == "José (view only)\n"
    assert "did you mean" in linewatch("operator", "remove", file, "Jose").err
    assert linewatch("operator", "remove", file, "José").status == 0
    assert read_operators(file) == {}


@pytest.mark.parametrize(
    ("name", "password", "content", "words"),
    [
        ("Ana", "short", None, "10 to 1000 characters"),
        ("A:na", PASSWORD, None, "no colon"),
        ("Ana", PASSWORD, 'name = "A site file"', "not an operators file"),
    ],
)
def test_a_refused_operator_leaves_the_file_alone(linewatch, tmp_path, monkeypatch, name, password, content, words):
    file = tmp_path / "operators.json"
    if content:
        file.write_text(content)
    monkeypatch.setattr("sys.stdin", io.StringIO(password))
    outcome = linewatch("operator", "add", file, name)
    assert outcome.status == 2 and words in " ".join(outcome.err.split())
    assert (file.read_text() if file.exists() else None) == content


def test_an_operators_file_saved_by_notepad_still_reads(operators, staff):
    operators.write_bytes(b"\xef\xbb\xbf" + operators.read_bytes().replace(b"\n", b"\r\n"))
    assert read_operators(operators) == staff
