"""docs/site-file.md names every key, unit and component that the loader takes."""

import re

import pytest

from linewatch.physics.gas import COMPONENTS
from linewatch.site import schema
from linewatch.site.instrument_schema import InstrumentTable
from linewatch.site.units import EXAMPLES, unit_names


@pytest.fixture
def documented(pytestconfig):
    page, alarms = (
        (pytestconfig.rootpath / "docs" / name).read_text("utf-8") for name in ("site-file.md", "alarms.md")
    )
    return {*re.findall(r"`([^`\s]+)`", page), *re.findall(r"\w+", alarms.partition("## Settings")[2])}


def test_every_key_is_documented(documented):
    tables = [each for each in vars(schema).values() if isinstance(each, type) and issubclass(each, schema.Part)]
    keys = {info.alias or name for table in (*tables, InstrumentTable) for name, info in table.model_fields.items()}
    assert keys - documented == set()


def test_every_unit_and_component_is_documented(documented):
    assert {*COMPONENTS, *(name for kind in EXAMPLES for name in unit_names(kind))} - documented == set()
