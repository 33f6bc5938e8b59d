"""From BigQuery to BigQuery, in one job: the products that together reach the most customers.

python examples/bigquery.py --sales PROJECT.DATASET.sales --picks PROJECT:DATASET.picks -k 100 \\
    --work_dir gs://my-bucket/maxcov --runner DataflowRunner ...
"""

import argparse
import logging
import sys

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

import maxcov

QUERY = "SELECT product AS id, ARRAY_AGG(DISTINCT customer IGNORE NULLS) AS elements FROM `{}` GROUP BY product"
SCHEMA = "rank:INTEGER,product:STRING,gain:INTEGER,covered:INTEGER,upper_bound:INTEGER"


def rows(result):
    for rank, pick in enumerate(result.selected, 1):
        figures = {"gain": pick.gain, "covered": pick.covered, "upper_bound": result.upper_bound}
        yield {"rank": rank, "product": pick.id} | figures


def build(arguments):
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name in ("--sales", "--picks", "--work_dir"):
        parser.add_argument(name, required=True)
    parser.add_argument("-k", "--k", type=int, required=True)
    given, for_beam = parser.parse_known_args(arguments)
    pipeline = beam.Pipeline(options=PipelineOptions(for_beam))
    (
        pipeline
        | beam.io.ReadFromBigQuery(query=QUERY.format(given.sales), use_standard_sql=True)
        | maxcov.MaxCover(given.k, work_dir=given.work_dir)
        | beam.FlatMap(rows)
        | beam.io.WriteToBigQuery(given.picks, schema=SCHEMA, write_disposition="WRITE_TRUNCATE")
    )
    return pipeline


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO)  # Airflow finds the job's id in Beam's log.
    build(sys.argv[1:]).run().wait_until_finish()
