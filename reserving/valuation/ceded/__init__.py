"""A valuation's treaties: what they take of it, and what is left."""
