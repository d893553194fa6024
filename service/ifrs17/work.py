"""The jobs of IFRS 17."""

from service.ifrs17.measuring import run_measurement
from service.ifrs17.moving import run_movement
from service.ifrs17.storage import measurements, movements
from service.jobs.handlers import Handler

handlers = [Handler(measurements.kind, run_measurement), Handler(movements.kind, run_movement)]
