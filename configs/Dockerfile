# A worker for Dataflow or a Flink sidecar. From the project's root:
#   docker build --platform linux/amd64 -f configs/Dockerfile -t REGISTRY/maxcov:0.1.0 .
# The driver has to run the same versions of Python, Beam and maxcov.
ARG PYTHON=3.11
ARG BEAM=2.78.0
FROM apache/beam_python${PYTHON}_sdk:${BEAM}
ARG BEAM

COPY pyproject.toml README.md /src/
COPY maxcov_transforms /src/maxcov_transforms
COPY pipelines /src/pipelines
RUN pip install --no-cache-dir "/src[gcp,aws,xlsx,exact,kwise]" "apache-beam==${BEAM}" && rm -rf /src

# Kernels are compiled for the worker's own processor, on its first task.
ENV NUMBA_CACHE_DIR=/tmp/numba
