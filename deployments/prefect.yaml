# For a Prefect work pool. Its workers need epiduck installed, and the same `home` on a disk that they all see.
#
#   prefect work-pool create epiduck --type process
#   prefect deploy --prefect-file deployments/prefect.yaml --all
#   prefect worker start --pool epiduck
name: epiduck

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /var/lib/epiduck

deployments:
  - name: daily
    description: Refreshes the epiduck warehouse.
    entrypoint: epiduck.flows.refresh.refresh
    parameters:
      home: /var/lib/epiduck  # absolute, since a worker starts in a temporary folder
    schedules:
      - cron: "0 6 * * *"
        timezone: America/Sao_Paulo
    # No concurrency limit: a killed run would keep its slot for good. The home's lock keeps runs apart.
    work_pool:
      name: epiduck
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          OPENBLAS_NUM_THREADS: "1"
          PREFECT_LOGGING_EXTRA_LOGGERS: epiduck
