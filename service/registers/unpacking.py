"""Gzip, undone within the limits."""

import gzip
import io
import zlib
from tempfile import SpooledTemporaryFile

from reserving.frames.rows import table_fault
from service.registers.limits import check_unpacked

GZIP_MARK = b"\x1f\x8b"
_BLOCK = 4 * 1024**2


def gunzip(table: str, packed: bytes) -> bytes:
    # Spooled, so that a file that proves too large has not taken the memory first.
    with SpooledTemporaryFile(max_size=16 * _BLOCK) as spool:
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
                while block := stream.read(_BLOCK):
                    check_unpacked(table, spool.tell() + len(block), len(packed))
                    spool.write(block)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise table_fault("unreadable_file", table, "The gzip file is damaged or cut short.") from None
        spool.seek(0)
        return spool.read()
