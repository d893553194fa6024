"""Gzip and zip, undone within the limits."""

import gzip
import io
import re
import zipfile
import zlib
from tempfile import SpooledTemporaryFile

from reserving.frames.rows import table_fault
from service.registers.limits import MAX_PARTS, check_unpacked

GZIP_MARK = b"\x1f\x8b"
ZIP_MARK = b"PK\x03\x04"
_HIDDEN = re.compile(r"(?:^|/)(?:\.|__MACOSX/|~\$|Thumbs\.db$)")
_BOUNDED = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # the others unpack a block whole, however large
_BLOCK = 4 * 1024**2


def gunzip(table: str, packed: bytes) -> bytes:
    """The content of a gzip file."""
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


def unzip(table: str, packed: bytes) -> dict[str, bytes] | None:
    """The files in a zip archive by name, or None if it is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            names = archive.namelist()
            if "xl/workbook.xml" in names:
                return None
            if "[Content_Types].xml" in names or "mimetype" in names:
                raise table_fault("unreadable_file", table, "The document is not XLSX or XLS. Save it as XLSX or CSV.")
            # No member gives more than the size that it declares.
            check_unpacked(table, sum(member.file_size for member in archive.infolist()), len(packed))
            files = [name for name in names if not name.endswith("/") and not _HIDDEN.search(name)]
            if not 0 < len(files) == len(set(files)) <= MAX_PARTS:
                message = f"An archive must hold from 1 to {MAX_PARTS} files, each under a name of its own."
                raise table_fault("unreadable_file", table, message)
            if any(archive.getinfo(name).compress_type not in _BOUNDED for name in files):
                raise table_fault("unreadable_file", table, "Pack the archive with the usual method, Deflate.")
            return {name: _member(archive, name) for name in files}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError, OSError):
        message = "The zip archive or workbook is damaged, cut short or has a password."
        raise table_fault("unreadable_file", table, message) from None


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return b"".join(iter(lambda: member.read(_BLOCK), b""))
