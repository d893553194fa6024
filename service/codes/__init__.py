"""Every warning and error code, with what it means and what to do. The contract and docs/codes.md are made from it."""

import tomllib
from importlib.resources import files
from typing import Literal

Kind = Literal["warnings", "errors"]


def sections(kind: Kind) -> dict[str, dict[str, str]]:
    """Under each heading, the line of each code."""
    return tomllib.loads((files(__name__) / f"{kind}.toml").read_text(encoding="utf-8"))


def codes(kind: Kind) -> list[str]:
    """In alphabetical order."""
    return sorted({code for section in sections(kind).values() for code in section})
