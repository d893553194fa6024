"""Registers as data frames, checked against each other and turned into a portfolio."""

from reserving.frames.assembly import Registers, assemble, portfolio_from_frames, registers_from_frames
from reserving.frames.grouped import assemble_grouped, grouped_from_frame
from reserving.frames.meaning import Meaning
from reserving.frames.results import result_frame
from reserving.frames.rows import InvalidRows, Problem, Rows
from reserving.natural import publish, stands_for
from reserving.portfolio import Portfolio
from reserving.valuation import Source

__all__ = [
    "InvalidRows",
    "Meaning",
    "Problem",
    "Registers",
    "Rows",
    "assemble",
    "assemble_grouped",
    "grouped_from_frame",
    "portfolio_from_frames",
    "registers_from_frames",
    "result_frame",
]

publish(globals(), options=(Meaning,))
stands_for(Portfolio, Registers, lambda registers: registers.portfolio)
stands_for(Source, Registers, lambda registers: Source(registers.portfolio, claim_ids=registers.claim_ids["claim_id"]))
