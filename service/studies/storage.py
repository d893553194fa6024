"""The stored studies."""

from service.jobs.results import Results

studies = Results("study", "/v1/studies")
