"""The files that a command reads and writes. None is replaced unless the user asks."""

import itertools
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from service.cli._operating import fail
from service.cli._terminal import plain

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]


def _refuse(path: Path, fault: str) -> NoReturn:
    fail(f"{plain(str(path))} {fault}")


@contextmanager
def using(path: Path, verb: str) -> Iterator[None]:
    """End the command with one sentence if the file cannot be `verb`, such as "read"."""
    try:
        yield
    except OSError as error:
        _refuse(path, f"cannot be {verb}: {error.strerror or error}.")


def check_input(path: Path) -> None:
    """End the command if the file cannot be opened. A pipe is left unread."""
    with using(path, "read"):
        if not path.is_fifo():
            path.open("rb").close()


def check_output(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse before the work starts, not after it."""
    with using(path, "written"):
        if path.is_dir():
            _refuse(path, "is a folder. Give a file's name.")
        if path.exists() and any(map(path.samefile, inputs)):
            _refuse(path, "is one of the registers. Choose another name.")
        if os.path.lexists(path) and not overwrite:
            _refuse(path, "exists. Choose another name, or add --overwrite.")
        if not path.parent.is_dir():
            _refuse(path, "cannot be written: its folder does not exist.")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            _refuse(path, "cannot be written: permission denied.")


def free_path(stem: str, suffix: str) -> Path:
    """`stem.suffix` in the current folder, or the first of `stem-2.suffix` and so on that is not taken."""
    names = (f"{stem}-{number}{suffix}" if number > 1 else stem + suffix for number in itertools.count(1))
    return Path(next(name for name in names if not os.path.lexists(name)))


def write(path: Path, content: bytes, overwrite: bool) -> None:
    """Write a file, which must be new unless `overwrite` is set."""
    with using(path, "written"), path.open("wb" if overwrite else "xb") as file:
        file.write(content)
