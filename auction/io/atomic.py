"""Writing a folder whole or not at all."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from auction.errors import Fault, InputError


@contextmanager
def new_folder(target: Path, *, replace: bool = False) -> Iterator[Path]:
    """Yield a draft folder, which becomes `target` only if the block ends without an error."""
    target = target.resolve()
    if target.exists() and not (target.is_dir() and (replace or not any(target.iterdir()))):
        raise InputError(Fault("it already exists", "Name a new or empty folder.", str(target)))
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.draft")
    old = draft.with_suffix(".old")
    draft.mkdir()
    try:
        yield draft
        if target.exists():
            target.rename(old)
        draft.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(draft, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)
