"""The CombineFn that adds up the workers' findings."""

from collections.abc import Iterable

import apache_beam as beam

from maxcov_transforms.batches import packing
from maxcov_transforms.scans.findings import Findings


def encode(findings: Findings) -> bytes:
    return b"".join(packing.pack(findings.to_fields()))


class MergeFindings(beam.CombineFn):
    """Encoded findings in, one `Findings` out."""

    def create_accumulator(self) -> Findings:
        return Findings()

    def add_input(self, accumulator: Findings, element: bytes) -> Findings:
        accumulator.merge(Findings.from_fields(packing.unpack(bytearray(element))))
        return accumulator

    def merge_accumulators(self, accumulators: Iterable[Findings]) -> Findings:
        others = iter(accumulators)
        merged = next(others)
        for other in others:
            # Through bytes, because only the first accumulator may be changed or kept.
            self.add_input(merged, encode(other))
        return merged

    def extract_output(self, accumulator: Findings) -> Findings:
        return accumulator
