# A worker for Dataflow or a Flink sidecar. From the project's root:
#   make image IMAGE=REGISTRY/maxcov:0.1.0
# Workers refuse a job from any other version of Python or Beam. So neither has a default, and `make image` passes
# those of the driver. By hand: --build-arg PYTHON=X.Y --build-arg BEAM=X.Y.Z
ARG PYTHON
ARG BEAM
FROM apache/beam_python${PYTHON}_sdk:${BEAM}
ARG BEAM

COPY pyproject.toml README.md /src/
COPY maxcov_transforms /src/maxcov_transforms
COPY pipelines /src/pipelines
RUN pip install --no-cache-dir "/src[gcp,aws,xlsx,exact,kwise]" "apache-beam==${BEAM}" && rm -rf /src

# Kernels are compiled for the worker's own processor, on its first task.
ENV NUMBA_CACHE_DIR=/tmp/numba
