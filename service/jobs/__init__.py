"""Jobs and their results. Postgres holds the state; the broker only wakes workers."""
