"""Types of `qed_client.models` under their released names."""

from qed_client import arguments, models

Comparison = models.ComparisonView
CountedSpread = models.CountedSpread
Figures = models.ReserveFigures
Fit = models.FitView
Job = models.JobView
Json = arguments.Json
Notice = models.NoticeView
Quantile = models.QuantileRow
Quantiles = models.QuantilesView
ReserveRow = models.ReserveRow
Reserves = models.ReservesView
Schedule = models.ScheduleView
Snapshot = models.SnapshotView
Spread = models.Spread
TraditionalMethod = models.MethodRow
