# The Dataflow Flex Template: the workers' image, with Google's launcher added. See docs/one-job.md.
ARG WORKER
ARG LAUNCHER
FROM ${LAUNCHER} AS launcher
FROM ${WORKER}
ARG WORKER

COPY --from=launcher /opt/google/dataflow/python_template_launcher /opt/google/dataflow/python_template_launcher
COPY main.py /template/main.py
ENV FLEX_TEMPLATE_PYTHON_PY_FILE=/template/main.py MAXCOV_WORKER_IMAGE=${WORKER}
ENTRYPOINT ["/opt/google/dataflow/python_template_launcher"]
