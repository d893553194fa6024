"""The two kinds of result."""

from service.jobs.results import Results

measurements = Results("measurement", "/v1/ifrs17/measurements")
movements = Results("movement", "/v1/ifrs17/movements", dated_at=("closing", "valuation_date"))
