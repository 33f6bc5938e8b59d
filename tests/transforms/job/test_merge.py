import pickle

import numpy as np

from maxcov_transforms.job import merge, request
from maxcov_transforms.job.request import Request
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.scan import PlainScan
from maxcov_transforms.scans.survey import Surveyed
from maxcov_transforms.scans.tasks import Shard, ShardTask
from maxcov_transforms.sketches.l0 import L0Sketch
from maxcov_transforms.sketches.subsampling import Weighting

LIMIT = 16 << 20


def test_nothing_that_is_merged_is_large(tmp_path):
    def parcel(first, count):
        findings = Findings(Surveyed(L0Sketch(128 << 20, 0)))
        ones = np.ones(count, np.int64)
        ids = np.arange(first, first + count, dtype=np.uint64)
        findings.found.sets.update(ones, ids, ids, ones)
        return merge.parcel_of(findings, f"{tmp_path}/jobs/job")

    counts = [1_000_000, *[150_000] * 7, *[1] * 40]
    parcels, sizes = zip(*(parcel(number << 32, count) for number, count in enumerate(counts)), strict=True)
    assert sizes[0] > LIMIT and sum(sizes[1:]) > LIMIT
    combine = merge.MergeFindings(Surveyed(L0Sketch(128 << 20, 0)))
    total = combine.create_accumulator()
    for each in parcels:
        total = combine.merge_accumulators([total, combine.add_input(combine.create_accumulator(), each)])
        assert len(pickle.dumps(total)) < LIMIT
    assert merge.merged(combine.extract_output(total)).found.sets.sample(1).population == sum(counts)


def test_a_task_with_very_many_shards_travels_by_name(tmp_path):
    task = ShardTask(tuple(Shard(f"s3://bucket/{'folder/' * 30}{number}", 1) for number in range(20_000)))
    Request(str(tmp_path), PlainScan(Weighting()), sealed=True).save([task, ShardTask(())])
    encoded = request.encoded_tasks(str(tmp_path))
    assert max(map(len, encoded)) < 1000 and list(map(request.decode_task, encoded)) == [task, ShardTask(())]
