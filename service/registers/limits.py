"""How much the reader takes. docs/input-formats.md describes each limit."""

from reserving.frames.rows import table_fault
from service.settings import get_settings

LIMIT_CODE = "table_too_large"
MAX_TEXT_LENGTH = 200
MAX_SEGMENT_COLUMNS = 20
MAX_PARTS = 500
HEADER_SEARCH_ROWS = 100


def check_limit(table: str, name: str, found: int, what: str) -> None:
    """Refuse a count of `what` that is over the setting `name`."""
    limit = getattr(get_settings(), name)
    if found > limit:
        message = f"The file has more than {limit:,} {what}. Send less, or raise QED_{name.upper()}."
        raise table_fault(LIMIT_CODE, table, message)


def check_unpacked(table: str, unpacked: int, packed: int) -> None:
    """Refuse a file that swells too much."""
    check_limit(table, "max_unpacked_bytes", unpacked, "bytes when unpacked")
    if unpacked > 32 * 1024**2:
        check_limit(table, "max_packing_ratio", unpacked // packed, "unpacked bytes for each packed one")
