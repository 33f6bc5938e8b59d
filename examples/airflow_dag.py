"""Airflow's Beam operator starts bigquery.py on Dataflow each night, and follows the job.

Airflow's workers need maxcov[gcp] and the providers for Beam and Google.
"""

from datetime import datetime
from pathlib import Path

from airflow.providers.apache.beam.operators.beam import BeamRunPythonPipelineOperator
from airflow.sdk import DAG

with DAG("maxcov", schedule="15 2 * * *", start_date=datetime(2026, 1, 1), catchup=False, max_active_runs=1) as dag:
    BeamRunPythonPipelineOperator(
        task_id="solve",
        py_file=str(Path(__file__).with_name("bigquery.py")),
        runner="DataflowRunner",
        dataflow_config={"job_name": "maxcov", "project_id": "my-project", "location": "europe-west1"},
        pipeline_options={
            "sales": "my-project.shop.sales",
            "picks": "my-project:shop.picks",
            "k": 100,
            "work_dir": "gs://my-bucket/maxcov",
            "temp_location": "gs://my-bucket/temp",
            "sdk_container_image": "REGISTRY/maxcov:0.1.0",
            "sdk_location": "container",
        },
    )
