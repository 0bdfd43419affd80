"""Writing a folder whole or not at all."""

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from auction.errors import Fault, InputError


@contextmanager
def new_folder(target: Path, *, replace: bool = False) -> Iterator[Path]:
    """Yield a draft folder, which becomes `target` only if the block ends without an error.

    `target` must be new or empty, unless the caller has checked that it may `replace` it.
    """
    named, target = str(target), Path(os.path.realpath(target))
    nearest = next(path for path in (target, *target.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(Fault(f"{nearest.name} is a file", "Name a new or empty folder.", named))
    earlier = list(target.iterdir()) if nearest == target else []
    if earlier and not replace:
        raise InputError(Fault("it already holds files", "Name a new or empty folder.", named))
    # A folder that exists is kept, since a shell may stand in it or a disk be mounted on it.
    work = nearest / f".auction-{uuid.uuid4().hex[:8]}.draft"
    draft, old = work / "new", work / "old"
    try:
        draft.mkdir(parents=True)
        old.mkdir()
        yield draft
        if nearest == target:
            moves = [(path, old / path.name) for path in earlier]
            moves += [(path, target / path.name) for path in draft.iterdir()]
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            moves = [(draft, target)]
        with uninterrupted():
            _move_all(moves)
    except OSError as error:
        reason = f"{error.strerror or error}. Nothing was written to {named}"
        raise OSError(error.errno, reason) from error
    finally:
        with uninterrupted():
            shutil.rmtree(work, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for origin, destination in moves:
            origin.rename(destination)
            done.append((origin, destination))
    except BaseException:
        for origin, destination in reversed(done):
            destination.rename(origin)
        raise


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends."""
    usual = signal.getsignal(signal.SIGINT)
    if usual is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []
    signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if pressed:
            signal.raise_signal(signal.SIGINT)
