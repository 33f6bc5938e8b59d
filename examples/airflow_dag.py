"""Two tasks for each night: a guarded incremental run over a feed of files, and a job from BigQuery to BigQuery.

Airflow's Beam operator starts bigquery.py on Dataflow, and follows the job. The guards need files, so it has none.
Airflow's workers need maxcov[gcp] and the providers for Beam and Google.
"""

from datetime import datetime, timedelta
from pathlib import Path

from airflow.providers.apache.beam.operators.beam import BeamRunPythonPipelineOperator
from airflow.providers.standard.operators.bash import BashOperator
from airflow.sdk import DAG

with DAG("maxcov", schedule="15 2 * * *", start_date=datetime(2026, 1, 1), catchup=False, max_active_runs=1) as dag:
    BashOperator(
        task_id="solve_feed",
        bash_command=(
            "maxcov solve gs://my-bucket/logs -k 100 --incremental --require-new --max-drop 10% "
            "--work-dir gs://my-bucket/maxcov-feed --output gs://my-bucket/picks.json --json"
        ),
        retries=2,
        retry_delay=timedelta(minutes=30),  # A late file may come meanwhile.
    )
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
