"""Reading and writing files so that failures are clear and no file is ever half written."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from workbench.data.errors import InputError, ProjectError

PathLike = str | os.PathLike[str]


def read_bytes(path: Path, limit: int = -1) -> bytes:
    """A file's content, or its first `limit` bytes."""
    try:
        with open(path, "rb") as file:
            content = file.read(limit)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}. Check the path.") from None
    if not content:
        raise InputError(f"{path} is empty. Copy or export it again.")
    return content


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path to write; when that succeeds, put it in the place of `path` in one step."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with open(scratch, "r+b") as file:
                os.fsync(file.fileno())
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise ProjectError(
            f"{path} cannot be written: {error.strerror or error}. What was there is unchanged; "
            "free some space or choose another place."
        ) from None


def write_text(path: Path, text: str) -> None:
    """Replace a text file in one step."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[PathLike]) -> None:
    """Refuse to write where an input is."""
    existing = [path for path in inputs if os.path.exists(path)]
    for output in outputs:
        if output.exists() and any(output.samefile(path) for path in existing):
            raise InputError(f"{output} is one of the inputs and will not be overwritten. Choose another output.")
