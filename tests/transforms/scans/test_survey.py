import numpy as np

from maxcov_transforms.batches import records
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.survey import Survey, held_weights
from maxcov_transforms.sketches.subsampling import Weighting, Weights

WEIGHTS = Weights(np.array([5, 6, 7], np.uint64), np.array([2, 0, 3]))


def surveyed(elements, sign):
    sets = Ragged.from_sizes(np.array([len(elements)]), np.array(elements, np.uint64))
    findings = Findings()
    Survey(Weighting(WEIGHTS), 1 << 16, 0, 0).observe(Batch.of(sets, np.array([0]), ops=np.int8([sign])), findings)
    return findings


def test_a_delete_on_one_worker_cancels_an_insert_on_another():
    findings = surveyed([5, 9], -1)
    findings.merge(surveyed([6], 1))
    findings.merge(surveyed([5, 9], 1))
    assert held_weights(findings, WEIGHTS).tolist() == [False, True, False, False]
    findings.merge(surveyed([8], 1))
    assert held_weights(findings, WEIGHTS)[-1]


def test_only_a_survey_with_weights_is_stored_under_a_new_key():
    released = {"lens", "budget", "seed", "census_room"}
    assert records.to_fields(Survey(Weighting(), 1, 0, 0)).keys() == released
    assert records.to_fields(Survey(Weighting(WEIGHTS), 1, 0, 0)).keys() > released
