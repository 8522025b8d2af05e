"""Format versions, and writing files so that none is left half-written."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gammapy_liv.errors import LIVInputError

FORMAT_VERSIONS = {"model": 1, "dataset": 1, "result": 1, "profile": 1, "calibration": 1, "checkpoint": 1}


def expand(path: str | os.PathLike) -> Path:
    """The path with `$VARIABLES` and `~` filled in."""
    return Path(os.path.expandvars(path)).expanduser()


def check_version(kind: str, version: Any, origin: Any) -> None:
    """Refuse stored data that this release cannot read."""
    if not isinstance(version, int) or version < 1:
        raise LIVInputError(f"{origin} is not a gammapy-liv {kind}: it has no valid format version.")
    if version > FORMAT_VERSIONS[kind]:
        raise LIVInputError(
            f"{origin} has {kind} format version {version}, and this release reads up to version "
            f"{FORMAT_VERSIONS[kind]}. Upgrade gammapy-liv."
        )


@contextmanager
def atomic(path: str | os.PathLike, overwrite: bool = True) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` only if the block succeeds."""
    path = expand(path)
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists already; pass overwrite=True or choose another name.")
    path.parent.mkdir(parents=True, exist_ok=True)
    # The name keeps its ending, from which writers tell the format.
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | os.PathLike, text: str, overwrite: bool = True) -> None:
    with atomic(path, overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8")
