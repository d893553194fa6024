"""How much the reader takes. docs/input-formats.md describes each limit."""

from functools import cache

from pydantic import PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict

from reserving.frames.rows import table_fault

LIMIT_CODE = "table_too_large"
MAX_TEXT_LENGTH = 200
MAX_SEGMENT_COLUMNS = 20
HEADER_SEARCH_ROWS = 100


class Limits(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="QED_", env_ignore_empty=True)

    max_unpacked_bytes: PositiveInt = 2 * 1024**3
    max_packing_ratio: PositiveInt = 200
    max_rows: PositiveInt = 20_000_000
    max_columns: PositiveInt = 1_000
    max_sheet_cells: PositiveInt = 30_000_000


@cache
def get_limits() -> Limits:
    return Limits()


def check_limit(table: str, name: str, found: int, what: str) -> None:
    limit = getattr(get_limits(), name)
    if found > limit:
        message = f"The file has more than {limit:,} {what}. Send less, or raise QED_{name.upper()}."
        raise table_fault(LIMIT_CODE, table, message)


def check_unpacked(table: str, unpacked: int, packed: int) -> None:
    check_limit(table, "max_unpacked_bytes", unpacked, "bytes when unpacked")
    if unpacked > 32 * 1024**2:
        check_limit(table, "max_packing_ratio", unpacked // packed, "unpacked bytes for each packed one")
