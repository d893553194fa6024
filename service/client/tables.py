"""Files and data frames as parts of an upload."""

import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Protocol


class Frame(Protocol):
    """A polars or pandas data frame."""

    @property
    def columns(self) -> Any: ...

    def __getitem__(self, name: Any, /) -> Any: ...


Table = str | os.PathLike[str] | bytes | IO[bytes] | Frame


@contextmanager
def opened(table: Table) -> Iterator[IO[bytes]]:
    """A file of known length that can be sent twice. Text is a path. Pipes and frames pass through the disk."""
    if isinstance(table, bytes):
        yield io.BytesIO(table)
    elif isinstance(table, str | os.PathLike):
        with Path(table).open("rb") as file:
            if file.seekable():
                yield file
            else:
                with _spooled(file) as copy:
                    yield copy
    else:
        with _spooled(table) as copy:
            yield copy


@contextmanager
def _spooled(table: Any) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as file:
        if hasattr(table, "columns"):
            _write_parquet(table, file)
        elif hasattr(table, "read") and isinstance(table.read(0), bytes):
            shutil.copyfileobj(table, file)
        else:
            raise TypeError(f"Give a path, bytes, a binary file or a data frame, not {type(table).__name__}.")
        file.seek(0)
        yield file


def _write_parquet(frame: Frame, file: IO[bytes]) -> None:
    """Parquet keeps the types, so no date or number is left in doubt. NaN is an empty cell."""
    import polars as pl

    from reserving.frames.columns import column_series

    pl.DataFrame([column_series(frame, name) for name in frame.columns]).fill_nan(None).write_parquet(file)
