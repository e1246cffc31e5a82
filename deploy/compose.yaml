# A Prefect server with PostgreSQL, a Dask cluster, and the process that serves the schedule.
# docs/operations.md lists the variables to set. The image turns Prefect's telemetry off.
name: xvacube

x-xvacube: &xvacube
  image: xvacube:local
  pull_policy: never
  init: true
  restart: unless-stopped

x-results: &results
  type: bind
  source: ${XVACUBE_OUT:?the absolute path of the results folder}
  target: /results

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 24

  prefect:
    <<: *xvacube
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_PORT: "5432"
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_API_AUTH_STRING:?choose USER:PASSWORD for Prefect}
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')
      interval: 5s
      retries: 36

  # Not published: whoever reaches a Dask scheduler can run code on its workers.
  scheduler:
    <<: *xvacube
    command: [dask, scheduler, --port, "8786", --no-dashboard]

  worker:
    <<: *xvacube
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard]
    mem_limit: ${XVACUBE_WORKER_MEMORY:-4g}
    deploy:
      replicas: ${XVACUBE_WORKERS:-2}
    volumes:
      - *results
    depends_on: [scheduler]

  schedule:
    <<: *xvacube
    command:
      - xvacube
      - schedule
      - /book
      - --cron=${XVACUBE_CRON:-0 19 * * 1-5}
      - --timezone=${XVACUBE_TIMEZONE:?the zone of the business date, like Europe/London}
      - --out=/results
      - --scheduler=tcp://scheduler:8786
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_API_AUTH_STRING:?choose USER:PASSWORD for Prefect}
      PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL: INFO
    volumes:
      - type: bind
        source: ${XVACUBE_BOOK:?the absolute path of the book}
        target: /book
        read_only: true
      - *results
    depends_on:
      prefect: {condition: service_healthy}
      worker: {condition: service_started}

volumes:
  postgres:
