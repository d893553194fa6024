# Set POSTGRES_PASSWORD and REDIS_PASSWORD first. They go into URLs, so use letters and digits only.
name: qed

x-qed: &qed
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    QED_DATABASE_URL: postgresql://qed:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}@postgres/qed
    QED_BROKER_URL: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD}@redis/0
    # These come from the shell or from .env. One that is in neither keeps its default.
    QED_DATABASE_CONNECTIONS:
    QED_LOG_LEVEL:
    QED_EXTRA_MODULES:
    QED_MAX_BODY_BYTES:
    QED_MAX_UPLOAD_BYTES:
    QED_MAX_JSON_UPLOAD_BYTES:
    QED_CONCURRENT_UPLOADS:
    QED_IDEMPOTENCY_SECONDS:
    QED_FIT_CACHE_BYTES:
    QED_ANSWER_CACHE_BYTES:
    QED_CONCURRENT_QUESTIONS:
    QED_REQUEST_WAIT_SECONDS:
    QED_MAX_UNPACKED_BYTES:
    QED_MAX_PACKING_RATIO:
    QED_MAX_ROWS:
    QED_MAX_COLUMNS:
    QED_MAX_SHEET_CELLS:
    QED_MAX_STUDY_ROWS:
    QED_MAX_STUDY_WORK:
    QED_STUDY_CHUNK_WORK:
    QED_JOB_PROCESSES:
    QED_CHUNK_PROCESSES:
    QED_MAX_ATTEMPTS:
    QED_HEARTBEAT_SECONDS:
    QED_LEASE_SECONDS:
    QED_FROZEN_SECONDS:
    QED_SWEEP_SECONDS:
    QED_CANCEL_GRACE_SECONDS:
    QED_JOB_TIMEOUT_SECONDS:
    QED_POLL_SECONDS:
    QED_BROKER_TIMEOUT_SECONDS:
    QED_DATABASE_TIMEOUT_SECONDS:
    QED_STATEMENT_TIMEOUT_SECONDS:
    QED_STOP_SECONDS:
    QED_RETRY_AFTER_SECONDS:
    QED_RESTART_SECONDS:
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  api:
    <<: *qed
    command: [qed, api, --host, 0.0.0.0, --port, "8000"]
    ports:
      - ${API_PUBLISH:-127.0.0.1:8000}:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *qed
    command: [qed, worker, --health-dir, /tmp/health]
    healthcheck:
      # Both queues have reached Postgres and Redis within the last minute.
      test: [CMD-SHELL, 'test "$$(find /tmp/health -type f -mmin -1 | wc -l)" -eq 2']
      interval: 10s
      start_period: 60s
    deploy:
      replicas: 2

  migrate:
    <<: *qed
    command: [qed, migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:18
    restart: unless-stopped
    shm_size: 256mb
    # Errors and their statements can quote stored data, so they are kept out of the log.
    command: [postgres, -c, log_min_messages=log, -c, log_min_error_statement=panic, -c, max_wal_size=2GB]
    environment:
      POSTGRES_USER: qed
      POSTGRES_DB: qed
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      # Over TCP, because the temporary server of the first start listens on the socket only.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, qed]
      interval: 5s
      retries: 20

  redis:
    image: redis:8
    restart: unless-stopped
    # Nothing is saved: jobs are in Postgres.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?Set REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set REDIS_PASSWORD}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 20

volumes:
  postgres:
