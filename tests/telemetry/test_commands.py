"""`linewatch serve` and `linewatch browse`, and what a user is told of a server that cannot be used."""

import asyncio
import socket
import threading
import tomllib
from contextlib import suppress

import pytest
import tomli_w

from linewatch.opcua.addresses import NodeAddress, parse_node_id
from linewatch.opcua.certificates import own_identity
from linewatch.telemetry.live import browsing
from linewatch.telemetry.live.browsing import Variable, site_lines
from linewatch.telemetry.live.engineering_units import contradicts
from linewatch.telemetry.live.failures import explain
from tests.support.influx import free_port
from tests.support.telemetry import START, Program, column, rows, site_of, tables_of, watching

RECORDING = "time,A\n2026-01-12T00:00:00Z,5000000\n2026-01-12T00:00:10Z,\n2026-01-12T00:00:20Z,5000001\n"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "site.toml").write_text(tomli_w.dumps(tables_of("A")))
    (tmp_path / "recording.csv").write_text(RECORDING)
    return tmp_path / "site.toml", tmp_path / "recording.csv"


async def test_serve_admits_only_a_trusted_client_with_the_password(files, tmp_path, linewatch, monkeypatch):
    (tmp_path / "password").write_text("open sesame\n")
    client = own_identity(tmp_path / "opcua", "client")
    security = ["--certificates", tmp_path, "--trust", client.path, "--username", "watch"]
    login = ["--trust", tmp_path / "plant.der", "--username", "watch"]
    with Program(
        "serve", *files, "--port", 0, "--speed", 200, *security, "--password-file", tmp_path / "password"
    ) as plant:
        url = plant.wait(lambda: plant.said("opc.tcp://127.0.0.1:"))

        def browse(password, data):
            monkeypatch.setenv("LINEWATCH_OPCUA_PASSWORD", password)
            return asyncio.to_thread(linewatch, "browse", url, "--data", data, *login)

        assert "refuses the login" in (await browse("open barley", tmp_path)).err
        assert "seems not to trust" in (await browse("open sesame", tmp_path / "stranger")).err
        listed = tomllib.loads((await browse("open sesame", tmp_path)).out)["instruments"]
        assert listed == {
            "A": {"measures": "pressure", "node": "?", "unit": "Pa", "opcua": "nsu=urn:linewatch:plant;s=A"}
        }
        assert not plant.said("Playing")

        settings = {"trust": tmp_path / "plant.der", "username": "watch", "password": {"file": tmp_path / "password"}}
        async with watching(site_of("A"), tmp_path, url, **settings) as source:
            await source.through(2)
        assert column(source.scans) == [5e6, None, 5e6 + 1]
        plant.wait(lambda: plant.said("Played to the end"))
        assert plant.terminate() == 0
    assert "open " not in plant.output()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--speed", "0"], "is not a speed"),
        (["--speed", "nan"], "is not a speed"),
        (["--username", "watch"], "LINEWATCH_OPCUA_PASSWORD"),
        (["--host", "plant.invalid"], "only with encryption and authentication"),
    ],
)
def test_serve_refuses_wrong_options(files, linewatch, options, words, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    outcome = linewatch("serve", *files, *options)
    assert outcome.status == 2
    assert words in outcome.err


def test_browse_lists_an_independent_servers_numbers_as_site_file_lines(node, linewatch, tmp_path, monkeypatch):
    monkeypatch.setattr(browsing, "_REFERENCES_PER_ANSWER", 2)
    tags = {"PT-1": {"unit": "bar"}, "TT 1": {"unit": "degree_celsius"}, "FT-1": {"unit": "kSm³/h"}, "PLAIN": {}}
    tags |= {"XV-1": {"type": "Boolean"}, "NOTE": {"type": "String"}}
    plant = node(
        tags, samples=[*rows(list(tags)[:4], [7]), ["XV-1", START, True], ["NOTE", START, "x"]], namespacesBefore=2
    )
    status, out, err = linewatch("browse", plant.url, "--data", tmp_path)
    assert (status, err) == (0, "5 of 5 numeric tags listed.\n")
    listed = tomllib.loads(out)["instruments"]
    assert {tag: (keys["measures"], keys.get("unit")) for tag, keys in listed.items()} == {
        "FT-1": ("supply? delivery? flow?", "kSm3/h"),
        "PLAIN": ("?", "?"),
        "PT-1": ("pressure", "barg? bara?"),
        "TT 1": ("temperature", "degC"),
        "XV-1": ("?", None),
    }
    assert 'opcua = "nsu=urn:linewatch:plant;s=PT-1" }  # 7 bar\n' in out
    assert list(tomllib.loads(linewatch("browse", plant.url, "--match", "pt-*").out)["instruments"]) == ["PT-1"]
    assert "no namespace urn:x" in linewatch("browse", plant.url, "--under", "nsu=urn:x;i=1").err
    assert not list(tmp_path.iterdir())


def test_a_servers_names_stay_text_and_get_distinct_tags():
    paths = [("In", "PV"), ("Out", "PV"), ("Same",), ("Same",), ('a"]\n[source]\x1b\x7f', "x = 1 \u202e#")]
    addresses = [NodeAddress("urn:a;b%", name) for name in (7, b"\xff", "a", "b", 'q"\\\n\x7f')]
    variables = [Variable(path, address, "bar\n[x]", "1") for path, address in zip(paths, addresses, strict=True)]
    text = "\n".join(site_lines(variables))
    assert text.replace("\n", "").isprintable()
    ((_, listed),) = tomllib.loads(text).items()
    assert list(listed) == ["In.PV", "Out.PV", "Same (3)", "Same (4)", "x = 1  #"]
    assert [parse_node_id(keys["opcua"]) for keys in listed.values()] == addresses


@pytest.mark.parametrize(
    ("measures", "unit", "agreeing", "contradicting"),
    [
        ("pressure", "barg", ["bar", "bar(g)", "BARG", "furlongs", ""], ["bara", "kPa", "psi", "°C", "m", "%"]),
        ("pressure", "kPag", ["kPa", "kPag"], ["MPa", "bar"]),
        ("temperature", "degC", ["°C", "C"], ["K", "°F", "bar"]),
        ("supply", "kSm3/h", ["kSm³/h"], ["m³/h", "Sm3/h", "kNm3/h", "kg/s", "MMSCFD"]),
        ("supply", "Nm3/h", ["m³/h", "Nm³/h"], ["Sm3/h"]),
    ],
)
def test_only_a_unit_that_cannot_be_the_sites_contradicts_it(measures, unit, agreeing, contradicting):
    site = site_of("AB", A={"measures": measures, "unit": unit})
    assert [each for each in agreeing + contradicting if contradicts(each, site.instruments[0], site)] == contradicting


def test_a_server_that_cannot_be_used_is_named_with_the_cause(linewatch):
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    outcome = linewatch("browse", url)
    assert (outcome.status, outcome.out) == (2, "")
    assert f"{url} refuses the connection: check that it is running" in outcome.err

    with socket.create_server(("127.0.0.1", 0)) as web:

        def answer():
            with suppress(OSError), web.accept()[0] as visitor:
                visitor.recv(1000)
                visitor.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

        threading.Thread(target=answer, daemon=True).start()
        assert "is an OPC UA port" in linewatch("browse", f"opc.tcp://127.0.0.1:{web.getsockname()[1]}").err

    assert "host name that cannot be found" in explain(socket.gaierror(-2, "Name or service not known"), 10)
    assert "is not an OPC UA address" in linewatch("browse", "127.0.0.1:4840").err
    assert "hunter2" not in linewatch("browse", "opc.tcp://me:hunter2@127.0.0.1").err
