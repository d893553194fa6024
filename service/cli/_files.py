"""The files that a command reads and writes. None is replaced unless the user asks."""

import itertools
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from service.cli._operating import fail
from service.cli._terminal import plain

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]


Report = Annotated[Path | None, typer.Option(help="Where to write the HTML report; by default a new file here.")]
Workbook = Annotated[Path | None, typer.Option(help="Where to write the XLSX workbook; by default beside the report.")]

_SUFFIXES = {"HTML": (".html", ".htm"), "XLSX": (".xlsx",), "JSON": (".json",)}
_OTHER_SUFFIXES = (".xls", ".xlsm", ".ods", ".csv", ".tsv", ".parquet", ".pdf", ".doc", ".docx", ".png", ".zip")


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


def check_format(path: Path, flag: str, format: str) -> None:
    """Refuse a name that promises another format than the file would have."""
    others = [*_OTHER_SUFFIXES, *(suffix for name, own in _SUFFIXES.items() if name != format for suffix in own)]
    if path.suffix.lower() in others:
        hint = " For a workbook, use --workbook." * (flag == "--report" and path.suffix.lower().startswith(".xls"))
        _refuse(
            path, f"would hold {format}, which is what {flag} writes. End the name in {_SUFFIXES[format][0]}.{hint}"
        )


@dataclass(frozen=True)
class Outputs:
    """A report and its workbook. A file that the user did not name gets a name that is free."""

    stem: str
    report: Path | None
    workbook: Path | None
    overwrite: bool

    def check(self, inputs: Collection[Path]) -> None:
        """Refuse before the work starts."""
        for path, flag, format in zip(self._paths(), ("--report", "--workbook"), ("HTML", "XLSX"), strict=True):
            check_output(path, self.overwrite, inputs)
            check_format(path, flag, format)
        if self.report and self.workbook and self.report.resolve() == self.workbook.resolve():
            _refuse(self.report, "cannot be both the report and the workbook.")

    def write(self, report: bytes, workbook: bytes) -> tuple[Path, Path]:
        """Returns where they went."""
        paths = self._paths()
        for path, content in zip(paths, (report, workbook), strict=True):
            write(path, content, self.overwrite)
        return paths

    def _paths(self) -> tuple[Path, Path]:
        report = self.report or free_path(self.stem, ".html")
        beside = report.with_suffix("") if report.suffix.lower() in _SUFFIXES["HTML"] else self.stem
        return report, self.workbook or free_path(str(beside), ".xlsx")


def free_path(stem: str, suffix: str) -> Path:
    """`stem.suffix` or the first of `stem-2.suffix` and so on that is not taken."""
    names = (f"{stem}-{number}{suffix}" if number > 1 else stem + suffix for number in itertools.count(1))
    return Path(next(name for name in names if not os.path.lexists(name)))


def write(path: Path, content: bytes, overwrite: bool) -> None:
    """Write a file, which must be new unless `overwrite` is set."""
    with using(path, "written"), path.open("wb" if overwrite else "xb") as file:
        file.write(content)
