"""A large checkpoint on its way into or out of the journal, kept on the disk so as not to double the memory."""

import io
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

MOST_IN_MEMORY = 32 * 2**20


class Spool:
    """Bytes in a file with no name, which goes when this does."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self._size = file, file.tell()
        weakref.finalize(self, file.close)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice) -> bytes:
        self.file.seek(part.start)
        return self.file.read(part.stop - part.start)


def spooled(folder: Path, write: Callable[[IO[bytes]], object]) -> bytes | Spool:
    """What `write` writes. If the disk fails, it is called again and memory has to do."""
    file: IO[bytes] = SpooledTemporaryFile(MOST_IN_MEMORY, dir=str(folder))  # noqa: SIM115
    spool = None
    try:
        write(file)
        file.flush()
        if file.tell() > MOST_IN_MEMORY:
            return (spool := Spool(file))
        file.seek(0)
        return file.read()
    except OSError:
        write(memory := io.BytesIO())
        return memory.getvalue()
    finally:
        if spool is None:
            with suppress(OSError):
                file.close()
