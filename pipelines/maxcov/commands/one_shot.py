"""A single-pass algorithm over a pipe or an iterator. No job can reach those, so it runs in this process."""

import io
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np

from maxcov.algorithms import single_pass
from maxcov.commands import conclusion, session, solving
from maxcov.inputs import files, sources
from maxcov.outputs.figures import Stats
from maxcov.result import Result
from maxcov.running.progress import Progress
from maxcov.settings import Settings
from maxcov_transforms.batches.batch import INSERT, Batch
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats import detect
from maxcov_transforms.formats import known as formats
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.sketches import subsampling
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.streams.ladder import Ladder

_HEAD_BYTES = 2 << 20
"""Enough for `detect` to decompress its sample from."""


def applies(source: Any, settings: Settings) -> bool:
    """`--shuffle` has to store the sets first, after which they are a file like any other."""
    paths = sources.paths_of(source)
    once = isinstance(source, Iterator) if paths is None else len(paths) == 1 and files.is_pipe(paths[0])
    return once and not settings.shuffle


def solve(source: Any, settings: Settings, progress: Progress) -> Result:
    if settings.sets is None or settings.k is None:
        raise InputError(
            f"{settings.algorithm} has to know the stream's length, and this input can be read only once.\n"
            "Give --sets M, or --shuffle to store the stream and count it."
        )
    began, counts, k = time.monotonic(), RowCounts(), settings.k
    independence = subsampling.independence(k, settings.sets) if settings.hash == "kwise" else 0
    plan = single_pass.plan(settings, min(k, settings.sets), settings.sets)
    ladder, paths = Ladder(plan, Weighting(seed=settings.seed, independence=independence)), sources.paths_of(source)
    with (
        session.announcing_compilation(progress),
        progress.working("reading the stream", lambda: min(1, ladder.sizes.total / plan.sets)),
    ):
        for batch in sources.batches_of(source) if paths is None else _piped(paths[0], settings, counts, progress):
            if (batch.ops != INSERT).any():
                raise solving.refusal_of_deletes(settings)
            ladder.feed(batch)
        best = ladder.finish()
    single_pass.report_order(progress, settings, ladder.looks_sorted, ladder.sizes.total)
    session.report_skipped(progress, counts.empty_rows, counts.bad_rows)

    # A pick that a later, thinner sample lost sight of still added at least one element.
    picks, gains = Batch.concat(best.picks), np.maximum(np.array(best.gains, np.int64) * best.stride, 1)
    labels = [str(picks.places[row] + 1) if picks.names is None else picks.names.text(row) for row in range(len(picks))]
    if len(set(labels)) < len(labels):
        raise InputError(f'set "{max(labels, key=labels.count)}" comes twice in the stream. Give each set its own id.')
    bound, coverage = ladder.sizes.sum_of_largest(k), int(gains.sum())
    seconds = round(time.monotonic() - began, 3)
    return Result(
        selected=conclusion.picks_of(labels, gains, None, Weighting().weights),
        coverage=coverage,
        live_sets=ladder.sizes.total,
        stats=Stats(0, ladder.peak_stored, seconds, empty_rows=counts.empty_rows, bad_rows=counts.bad_rows),
        warnings=tuple(progress.warnings),
        algorithm=settings.algorithm,
        k=k,
        seed=settings.seed,
        upper_bound=bound,
        optimal=best.stride == 1 and coverage == bound,
        stop_reason="k_reached" if len(picks) == k else "stream_ended",
        sampling_rate=1 / best.stride,
        estimated=best.stride > 1,
    )


def _piped(path: str, settings: Settings, counts: RowCounts, progress: Progress) -> Iterator[Batch]:
    shown, options = "standard input" if path == "-" else path, session.read_options(settings)
    with sources.open_pipe(path) as pipe:
        head = pipe.read(_HEAD_BYTES)
        needs_storing = InputError(f"{shown}: this input has to be stored before its sets can be read. Pass --shuffle.")
        if head.startswith(b"PAR1") and b"\0" in head:
            raise needs_storing
        try:
            layout = detect.detect(io.BytesIO(head), shown, options)
            if layout is None:
                return
            warnings = detect.check_together({shown: layout})
            if layout.pairs or options.upsert or options.order_column:
                raise needs_storing
            for warning in warnings:
                progress.warn(warning)
            stream = io.BufferedReader(_Rejoined(head, pipe))
            yield from formats.read(stream, Split(shown, replace(layout, splittable=False), options), counts)
        except RowError as error:
            raise error.in_file(shown) from None


class _Rejoined(io.RawIOBase):
    """A pipe with the bytes that were read from it put back in front."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or self._rest.readinto(buffer)  # type: ignore[attr-defined]
