from contextlib import closing

import pytest

from linewatch.storage.journal.folder import DataFolder
from linewatch.storage.journal.writer import JournalWriter
from tests.support.results import SINGLE


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    return DataFolder(tmp_path / "data")


@pytest.fixture
def writer(folder):
    with closing(JournalWriter(folder.journal, SINGLE)) as writer:
        yield writer
