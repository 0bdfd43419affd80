"""A file that a user gave: its bytes, within the limits, as they were when it was named."""

import hashlib
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from auction.errors import Fault, InputError
from auction.limits import MAX_FILE_BYTES
from auction.tables.raw import within_limit

_HELD_BYTES = 4 * 2**20


class Source:
    """A small file is held from the start. A large one is read if it is needed and unchanged."""

    def __init__(self, path: Path, limit_bytes: int = MAX_FILE_BYTES) -> None:
        self.name = str(path)
        self.path = path.absolute()
        try:
            if not path.is_file():
                raise InputError(Fault("there is no such file", "Check the path.", self.name))
            status = path.stat()
        except OSError as error:
            raise self._unreadable(error) from None
        within_limit(status.st_size, limit_bytes, "bytes", self.name)
        self._version = _version(status)
        self.held = self._read() if status.st_size <= _HELD_BYTES else None

    @classmethod
    def inside(cls, folder: Path, path: Path, limit_bytes: int = MAX_FILE_BYTES) -> "Source":
        """A file that was found in a folder, not named by the user, and so must lie within it."""
        if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
            remedy = "Put a copy of the file in the folder instead."
            raise InputError(Fault("it is a link to a file outside its folder", remedy, str(path)))
        return cls(path, limit_bytes)

    def content(self) -> bytes:
        if self.held is None:
            self.held = self._read()
        return self.held

    @cached_property
    def sha256(self) -> str:
        if self.held is not None:
            return hashlib.sha256(self.held).hexdigest()
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    @contextmanager
    def hashing(self) -> Iterator[bytes]:
        """The bytes. While they are in use, another thread works out a large file's hash."""
        content = self.content()
        if len(content) <= _HELD_BYTES:
            yield content
            return
        with ThreadPoolExecutor(1) as pool:
            pool.submit(lambda: self.sha256)
            yield content

    def __getstate__(self) -> dict[str, Any]:
        """A worker on another machine cannot open the path, so the bytes travel."""
        return vars(self) | {"held": self.held if self.held is not None else self._read()}

    def _read(self) -> bytes:
        try:
            with self.path.open("rb") as stream:
                if _version(os.fstat(stream.fileno())) == self._version:
                    return stream.read()
        except OSError as error:
            raise self._unreadable(error) from None
        raise InputError(Fault("it changed after the case was loaded", "Load it again.", self.name))

    def _unreadable(self, error: OSError) -> InputError:
        remedy = "Check that it is there, that you may read it, and that no program has it locked."
        return InputError(Fault(f"it cannot be opened ({error.strerror})", remedy, self.name))


def _version(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns
