"""maxcov's transforms in a pipeline of your own: `python examples/own_pipeline.py`"""

import tempfile

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

import maxcov
from maxcov_transforms import Change, SampleL0, Subsample, WriteSets


def campaign(number):
    """Campaign n reaches every n-th of 6,000 customers. Any source of rows, such as BigQuery, could stand here."""
    return number, list(range(0, 6000, number))


def main(folder):
    with beam.Pipeline("FnApiRunner", PipelineOptions([])) as pipeline:
        campaigns = pipeline | "Numbers" >> beam.Create(range(2, 40)) | beam.Map(campaign)
        cancelled = pipeline | "Cancelled" >> beam.Create([Change(2, op="delete", order=2)])

        # Keep half of the customers, the same half in every campaign, and write an input for maxcov.
        inserts = campaigns | Subsample(rate=0.5) | beam.MapTuple(lambda name, kept: Change(name, kept, order=1))
        changes = (inserts, cancelled) | beam.Flatten()
        changes | WriteSets(folder)

        # Draw three of the campaigns that are still live, without grouping the changes.
        signed = changes | beam.Map(lambda change: (change.id, 1 if change.op == "insert" else -1))
        signed | beam.CombineGlobally(SampleL0(count=3)) | beam.Map(lambda ids: print("Three live campaigns:", ids))

    result = maxcov.solve(folder, k=3, order_column="order")
    print("The best three:", result.ids, "reach", result.coverage, "of the sampled customers")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
