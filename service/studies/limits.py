"""How large a study may be."""

from pydantic import PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict

from reserving.study import Study
from service.problems import Problem


class StudyLimits(BaseSettings):
    """In the units of `Study.rows` and `Study.work`. docs/studies.md describes each of these."""

    model_config = SettingsConfigDict(env_prefix="QED_", env_ignore_empty=True)

    max_study_rows: PositiveInt = 5_000_000
    max_study_work: PositiveInt = 200_000_000_000
    study_chunk_work: PositiveInt = 30_000_000


def check_size(study: Study) -> None:
    limits, largest = StudyLimits(), max(study.points, key=study.rows)
    if (rows := study.rows(largest)) > limits.max_study_rows:
        detail = (
            f"One replication of {largest.policies:,} policies at frequency {largest.frequency:g} has {rows:,} rows, "
            f"and the limit is {limits.max_study_rows:,} (QED_MAX_STUDY_ROWS). Lower `sizes`, `frequencies` or the "
            "number of instalments."
        )
        raise Problem(422, "study_too_large", detail, measure="rows", size=rows, limit=limits.max_study_rows)
    if study.work > limits.max_study_work:
        fitting = limits.max_study_work * study.replications // study.work
        detail = (
            f"The study's work is {study.work:,}, and the limit is {limits.max_study_work:,} (QED_MAX_STUDY_WORK). "
            f"That allows {fitting:,} replications. Ask for fewer, or for fewer sizes, methods or draws."
        )
        raise Problem(422, "study_too_large", detail, measure="work", size=study.work, limit=limits.max_study_work)
