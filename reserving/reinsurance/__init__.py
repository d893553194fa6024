"""Reinsurance held: treaties, and what they recover of given losses. `reserving.valuation.ceded` applies them."""

from reserving.reinsurance.treaty import Treaty

__all__ = ["Treaty"]
