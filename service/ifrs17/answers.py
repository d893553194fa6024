"""What the routes of measurements and movements share."""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

from fastapi import Response
from sqlalchemy.orm import Session

from service.exports.responses import FileFormat, export
from service.exports.sheets import Sheet
from service.ifrs17.movement_schemas import MovementView
from service.ifrs17.schemas import MeasurementView
from service.ifrs17.sheets import about_measurement, about_movement
from service.ifrs17.storage import measurements, movements


def load_measurement(session: Session, measurement_id: UUID) -> MeasurementView:
    """Raises 404, or 409 if its job has no result."""
    return MeasurementView.of(measurements.get(session, measurement_id))


def load_movement(session: Session, movement_id: UUID) -> MovementView:
    """The same."""
    return MovementView.of(movements.get(session, movement_id))


def measurement_head(view: MeasurementView) -> dict[str, Any]:
    """The fields of `TableHead`."""
    head = {name: getattr(view, name) for name in ("valuation_date", "currency", "warnings")}
    return head | {"measurement_id": view.id}


def measurement_file(format: FileFormat, name: str, view: MeasurementView, tables: Sequence[Sheet]) -> Response:
    """A download, with the measurement's provenance and warnings."""
    return export(format, f"ifrs17-{name}-{view.id}", tables, about=about_measurement(view), warnings=view.warnings)


def movement_file(format: FileFormat, name: str, view: MovementView, tables: Sequence[Sheet]) -> Response:
    """The same for a movement."""
    return export(format, f"ifrs17-{name}-{view.id}", tables, about=about_movement(view), warnings=view.warnings)
