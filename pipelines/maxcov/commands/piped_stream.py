"""Run a single-pass algorithm over a pipe or an iterator. No worker can read those, so it runs in this process."""

import io
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

import numpy as np

from maxcov.commands import input_summary, odd_picks, result_assembly, session, single_pass, surveying, unreachable
from maxcov.commands.run_times import in_utc
from maxcov.inputs import raw, read_options
from maxcov.inputs.finding import copies, files, sources
from maxcov.inputs.packing import first_rows, text_checks
from maxcov.inputs.packing.first_rows import Start
from maxcov.outputs.figures import Stats
from maxcov.result import Result
from maxcov.running.progress import Progress
from maxcov.settings import Settings
from maxcov_transforms.batches.batch import INSERT, Batch
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats import detect
from maxcov_transforms.formats import known as formats
from maxcov_transforms.formats.reading.layout import Layout, RowCounts, Split
from maxcov_transforms.formats.reading.reach import is_told
from maxcov_transforms.sketches import subsampling
from maxcov_transforms.sketches.distinct import Reach
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from maxcov_transforms.streams.ladder import Ladder
from maxcov_transforms.wording import Placeholder, option

_HEAD_BYTES = 2 << 20
"""This is enough for `detect` to decompress its sample from."""
_READ_OUT_OF_ORDER = (b"PAR1", b"PK\x03\x04", b"\x93NUMPY")


def applies(source: Any, settings: Settings) -> bool:
    """Tell whether the source is streamed. With --shuffle or a share for k, it is stored and read as a file."""
    if settings.shuffle or settings.k_share or settings.format in raw.FORMATS:
        return False
    paths = sources.paths_of(source)
    if paths is None:
        return getattr(source, "once", False)
    return len(paths) == 1 and files.is_pipe(paths[0])


def solve(source: Any, settings: Settings, progress: Progress) -> Result:
    if settings.sets is None or settings.k is None:
        raise InputError(
            f"{settings.algorithm} has to know the stream's length, and this input can be read only once.\n"
            f"Give {option(sets=Placeholder('M'))}, or {option(shuffle=True)} to store the stream and count it."
        )
    began = time.monotonic()
    counts = RowCounts()
    paths = sources.paths_of(source)
    stream = source if paths is None else _Pipe(paths[0], settings, counts, progress)
    independence = subsampling.independence(settings.k, settings.sets) if settings.hash == "kwise" else 0
    plan = single_pass.plan(settings, min(settings.k, settings.sets), settings.sets)
    ladder = Ladder(plan, Weighting(seed=settings.seed, independence=independence))
    with (
        session.announcing_compilation(progress),
        progress.heartbeat("the driver"),
        progress.working("reading the stream", lambda: min(1, ladder.sizes.total / (settings.sets or 1))),
    ):
        for batch in stream.batches():
            if (batch.ops != INSERT).any():
                raise surveying.refusal_of_deletes(settings)
            ladder.feed(batch)
        best = ladder.finish()
    live_sets = ladder.sizes.total
    if paths and not live_sets and (counts.bad_rows or counts.empty_rows):
        raise input_summary.no_row_read(counts, copies.pipe_name(paths[0]))
    single_pass.check_length(settings, live_sets)
    single_pass.report_order(progress, settings, ladder.looks_sorted, live_sets)
    session.report_skipped(progress, counts)
    text_checks.report_short(progress, counts, read_options(settings))

    labels = _labels(Batch.concat(best.picks))
    for doubt in odd_picks.doubts(labels, stream.start, stream.layout if paths else None, settings.header is None):
        progress.doubt(doubt)
    read = input_summary.described(stream.format, stream.nouns, stream.start, live_sets, files=0)
    if stream.reach:
        read = unreachable.counted(read, stream.reach, depth=1, listed=None, has_deletes=False)
    # Each pick added at least one element, even if a later and thinner sample has none of them.
    gains = np.maximum(np.array(best.gains, np.int64) * best.stride, 1)
    coverage = int(gains.sum())
    bound = ladder.sizes.sum_of_largest(settings.k)
    seconds = round(time.monotonic() - began, 3)
    stats = Stats(0, ladder.peak_stored, seconds, empty_rows=counts.empty_rows, bad_rows=counts.bad_rows)
    return Result(
        selected=result_assembly.picks_of(labels, gains, None, Weights()),
        coverage=coverage,
        live_sets=live_sets,
        stats=replace(stats, started=in_utc(progress.began)),
        warnings=tuple(progress.warnings),
        input=replace(read, doubts=tuple(progress.doubts)),
        algorithm=settings.algorithm,
        k=settings.k,
        seed=settings.seed,
        upper_bound=bound,
        optimal=best.stride == 1 and coverage == bound,
        stop_reason="k_reached" if len(labels) == settings.k else "stream_ended",
        sampling_rate=1 / best.stride,
        estimated=best.stride > 1,
        likely_bound=bound,
        confidence=1.0,
    )


def _labels(picks: Batch) -> list[str]:
    if picks.names is None:
        return [str(line + 1) for line in picks.places.tolist()]
    labels = list(map(picks.names.text, range(len(picks))))
    if len(set(labels)) < len(labels):
        raise InputError(f'set "{max(labels, key=labels.count)}" comes twice in the stream. Give each set its own id.')
    return labels


class _Pipe:
    """A pipe is read like an iterator in memory, and can describe itself once it has been read."""

    def __init__(self, path: str, settings: Settings, counts: RowCounts, progress: Progress) -> None:
        self._path = path
        self._shown = copies.pipe_name(path)
        self._options = read_options(settings)
        self._counts = counts
        self._progress = progress
        self.format: str | None = None
        self.nouns: input_summary.Nouns = (None, None)
        self.start = Start()
        self.layout: Layout | None = None
        self.reach: Reach | None = None

    def batches(self) -> Iterator[Batch]:
        with copies.open_pipe(self._path) as pipe:
            head = pipe.read(_HEAD_BYTES)
            try:
                if layout := self._layout(head):
                    stream = io.BufferedReader(_Rejoined(head, pipe))
                    split = Split(self._shown, layout, self._options)
                    if is_told(layout, self._options):
                        self.reach = Reach()
                        split = replace(split, on_elements=self.reach.update)
                    yield from formats.read(stream, split, self._counts)
                    self._describe(head, layout)
            except RowError as error:
                raise error.in_file(self._shown) from None

    def _layout(self, head: bytes) -> Layout | None:
        advice = f"this input has to be stored before its sets can be read. Pass {option(shuffle=True)}."
        needs_storing = InputError(f"{self._shown}: {advice}")
        if head.startswith(_READ_OUT_OF_ORDER) and b"\0" in head:
            raise needs_storing
        layout = detect.detect(io.BytesIO(head), self._shown, self._options)
        warnings = detect.check_together({self._shown: layout} if layout else {})
        if layout and (layout.pairs or self._options.upsert or self._options.order_column):
            raise needs_storing
        for warning in warnings:
            self._progress.doubt(warning)
        return replace(layout, splittable=False) if layout else None

    def _describe(self, head: bytes, layout: Layout) -> None:
        self.layout = layout
        self.format = layout.format
        self.nouns = input_summary.nouns_of(layout, self._options)
        with suppress(InputError, RowError):  # The head may end inside the first record.
            self.start = first_rows.of_file(io.BytesIO(head), layout, self._options)


class _Rejoined(io.RawIOBase):
    """This stream puts the bytes that were already read from a pipe back in front of it."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or self._rest.readinto(buffer)  # type: ignore[attr-defined]
