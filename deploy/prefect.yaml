# Both flows, on the work pool "xvacube". From the folder that holds the book:
#   prefect deploy --all --prefect-file deploy/prefect.yaml
# Runs start in that folder. The worker needs xvacube installed, as no code is pulled.
name: xvacube

definitions:
  parameters: &parameters
    book: book
    out: results
  work_pool: &work_pool
    name: xvacube
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"

deployments:
  - name: book
    entrypoint: xvacube.flows.run_book
    parameters: *parameters
    work_pool: *work_pool

  - name: book
    entrypoint: xvacube.flows.backfill_book
    parameters: *parameters
    work_pool: *work_pool
