"""/v1/sample"""

from functools import cache
from typing import Literal

from fastapi import Response

from service.web.routing import resource_router

POLICIES, SEED = 30_000, 0
"""The defaults of `qed simulate`, so that both give the same book."""

router = resource_router("/v1/sample", "Snapshots")


@cache
def _files() -> dict[str, bytes]:
    from reserving.simulation import PAPER_SIZED, simulate, to_frames

    frames = to_frames(simulate(PAPER_SIZED, POLICIES, SEED).as_of())
    return {name: frame.write_csv().encode() for name, frame in frames.items()}


@router.get(
    "/{table}", response_class=Response, responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
)
def get_sample_table(table: Literal["policies", "claims", "payments"]) -> Response:
    """One register of a simulated book as it stood on 2024-12-31, to be posted as a snapshot."""
    headers = {"Content-Disposition": f'attachment; filename="{table}.csv"'}
    return Response(_files()[table], media_type="text/csv", headers=headers)
