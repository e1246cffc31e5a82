# One image for every process. From the repository's root:
#   docker build -f deploy/Dockerfile -t xvacube:local .
FROM python:3.11-slim AS build
RUN pip install --no-cache-dir uv
WORKDIR /source
COPY pyproject.toml uv.lock README.md ./
COPY app app
COPY data data
COPY flows flows
COPY pipeline pipeline
COPY pricing pricing
RUN UV_PROJECT_ENVIRONMENT=/opt/xvacube uv sync --frozen --no-dev --no-editable --all-extras

FROM python:3.11-slim
COPY --from=build /opt/xvacube /opt/xvacube
RUN useradd --create-home --uid 1000 xvacube
ENV PATH=/opt/xvacube/bin:$PATH \
    OPENBLAS_NUM_THREADS=1 \
    NUMBA_CACHE_DIR=/tmp/numba \
    PREFECT_HOME=/tmp/prefect \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/tmp/prefect-ui \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false \
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false
USER 1000
WORKDIR /home/xvacube
CMD ["xvacube", "--help"]
