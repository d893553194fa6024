"""Where each name that a release had is now. This is the only place that knows the old ones."""

MOVED: dict[str, dict[str, str]] = {
    # released module: {released name: "module:name" of today}, where "*" stands for all names of a module
    "reserving.frames.claims": {"settlement_days": "reserving.frames.settlement:settlement_days"},
    "reserving.frames.columns": {
        name: f"reserving.frames.inputs:{name}" for name in ("KINDS", "SEGMENT_PREFIX", "required_columns")
    },
    "reserving.ifrs17.projection": {
        name: f"reserving.projection:{name}"
        for name in ("MAX_GROUPS", "KnownClaims", "Projection", "at_face_value", "by_group", "by_part")
    },
    "reserving.fitting.book": {
        "Book": "reserving.fitting.prepared:PreparedStratum",
        "prepare_book": "reserving.fitting.prepared:prepare_stratum",
        "*": "reserving.fitting.prepared",
    },
    "reserving.fitting.fit": {"fit": "reserving.hindsight.fit:fit"},
    "reserving.fitting.stratum": {"revalued": "reserving.fitting.dating:revalued"},
    "reserving.runoff.model": {"RunoffFit": "reserving.runoff.fit:RunoffFit"},
    "reserving.runoff.trend": {"within": "reserving.runoff.periods:within"},
    "reserving.simulation.model": {"Level": "reserving.simulation.classes:Level"},
    "reserving.traditional.inputs": {"MAX_ORIGINS": "reserving.traditional.grid:MAX_ORIGINS"},
    "service.access.guard": {"*": "service.web.guard"},
    "service.client.answers": {
        "Comparison": "qed_client.models:ComparisonView",
        "CountedSpread": "qed_client.models:CountedSpread",
        "Figures": "qed_client.models:ReserveFigures",
        "Fit": "qed_client.models:FitView",
        "Job": "qed_client.models:JobView",
        "Notice": "qed_client.models:NoticeView",
        "Quantile": "qed_client.models:QuantileRow",
        "Quantiles": "qed_client.models:QuantilesView",
        "ReserveRow": "qed_client.models:ReserveRow",
        "Reserves": "qed_client.models:ReservesView",
        "Schedule": "qed_client.models:ScheduleView",
        "Snapshot": "qed_client.models:SnapshotView",
        "Spread": "qed_client.models:Spread",
        "TraditionalMethod": "qed_client.models:MethodRow",
        "Json": "qed_client.arguments:Json",
    },
    "service.client.client": {
        **{name: f"qed_client.arguments:{name}" for name in ("Names", "OnProgress", "Reference", "Where")},
        "Client": "qed_client.client:Client",
    },
    "service.client.connection": {"*": "qed_client.connection"},
    "service.client.errors": {"*": "qed_client.errors"},
    "service.client.tables": {"Table": "qed_client.tables:TableSource", "*": "qed_client.tables"},
    "service.db.models": {"Claimable": "service.db.models:Leasable"},
    "service.db.sessions": {"DATABASE_AWAY": "service.db.faults:DATABASE_AWAY"},
    "service.embedded.postgres": {"MAJOR_VERSION": "service.embedded.programs:MAJOR_VERSION"},
    "service.embedded.launcher": {"folder_database": "service.embedded.database:folder_database"},
    "service.fits.cache": {"*": "service.web.cache"},
    "service.fits.options": {"IndexPoint": "service.fits.wire:IndexPoint"},
    "service.fits.questions.subject": {
        "Asked": "service.fits.questions.stored_fit:RequestedFit",
        "Subject": "service.fits.questions.stored_fit:StoredFit",
        "*": "service.fits.questions.stored_fit",
    },
    "service.fits.storage": {"CacheSettings": "service.settings:Settings"},
    "service.ifrs17.measuring": {"load_registers": "service.valuations.storage:load_registers"},
    "service.ifrs17.schemas": {
        **{
            name: f"service.ifrs17.movement_schemas:{name}"
            for name in (
                "GroupMovement",
                "Subtotals",
                "Side",
                "MovementBody",
                "MovementSummary",
                "MovementView",
                "MovementTable",
            )
        },
        "MovementLine": "service.ifrs17.held_schemas:MovementLine",
        "Stored": "service.jobs.schemas:StoredResult",
    },
    "service.monitoring.metrics": {
        name: f"service.web.metrics:{name}" for name in ("REQUESTS", "REQUEST_SECONDS", "count_request")
    },
    "service.registers.layout": {"header_currency": "service.registers.spelling:header_currency"},
    "service.registers.limits": {"Limits": "service.settings:Settings", "get_limits": "service.settings:get_settings"},
    "service.registers.reader": {"Table": "service.registers.reader:ReadTable"},
    "service.reports.drawing": {name: f"reserving.plots.style:{name}" for name in ("category_axis", "compact_axis")},
    "service.studies.limits": {"StudyLimits": "service.settings:Settings"},
    "workers.claims": {
        "Claim": "workers.leases:Lease",
        "ClaimLost": "workers.leases:LeaseLost",
        "claim_chunk": "workers.leases:lease_chunk",
        "claim_job": "workers.leases:lease_job",
        "*": "workers.leases",
    },
}
