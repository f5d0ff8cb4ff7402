import os
import subprocess
import sys
from importlib.metadata import version

import pytest


def test_help_loads_no_heavy_library():
    script = "import sys, linewatch.cli.app as a; a.build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert {"numpy", "numba", "pydantic", "asyncua", "fastapi"}.isdisjoint(loaded)


def test_the_package_runs_as_a_module_and_knows_its_version():
    done = subprocess.run([sys.executable, "-m", "linewatch", "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == f"linewatch {version('linewatch')}\n"


def test_a_misspelt_command_gets_a_suggestion(linewatch):
    status, _, err = linewatch("chek")
    assert status == 2
    assert "check" in err


@pytest.mark.parametrize("name", ["single", "twin", "chain"])
def test_check_accepts_the_examples(linewatch, pytestconfig, name):
    status, out, _ = linewatch("check", pytestconfig.rootpath / "config" / f"{name}.toml")
    assert status == 0
    assert "is valid" in out
    assert "can and cannot see\n  - " in out


def test_bad_input_is_a_message_and_status_2(linewatch, tmp_path):
    assert linewatch("check", tmp_path / "no.toml") == (
        2, "", f"Error: {tmp_path / 'no.toml'}: there is no such file; check the path\n",
    )  # fmt: skip


def test_a_name_that_the_terminal_cannot_show_does_not_end_a_command(pytestconfig, tmp_path):
    text = (pytestconfig.rootpath / "config" / "single.toml").read_text().replace("Single line", "Ямал")
    (tmp_path / "site.toml").write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "linewatch", "check", tmp_path / "site.toml"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}, check=True)
    assert rb"\u042f" in done.stdout
