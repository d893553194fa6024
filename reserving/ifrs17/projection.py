"""The names under which projections were released. They are defined in `reserving.projection`."""

from reserving.projection import (
    MAX_GROUPS,
    KnownClaims,
    Projection,
    at_face_value,
    by_group,
    by_part,
    check_measurable,
    project,
)

__all__ = [
    "MAX_GROUPS",
    "KnownClaims",
    "Projection",
    "at_face_value",
    "by_group",
    "by_part",
    "check_measurable",
    "project",
]
