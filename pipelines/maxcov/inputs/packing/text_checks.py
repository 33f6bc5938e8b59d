"""These checks look at all texts together, for ids that several share and for texts that are too short."""

from collections.abc import Iterable

import numpy as np

from maxcov.inputs.packing import repeated_ids
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.outputs.phrases import counted
from maxcov.running.progress import Progress
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats.raw import ngrams, texts
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.wording import option


def report_short(progress: Progress, counts: RowCounts, options: ReadOptions, layouts: Iterable[Layout] = ()) -> None:
    if not counts.short_texts:
        return
    least = ngrams.lengths(options.ngrams)[0]
    length = counted(least, texts.token_noun(next(iter(layouts), Layout("lines")), options))
    seen = f"skipped {counted(counts.short_texts, 'text')} shorter than {length}."
    from_one = f"1-{ngrams.lengths(options.ngrams)[-1]}"
    advice = f" To count short texts too, give a range, as in {option(ngrams=from_one)}."
    progress.warn(seen + advice * (least > 1))


def check_ids(catalogue: Catalogue) -> None:
    """Refuse texts that share an id from a column that the user has not named. All files must be parsed.

    Such a column `id` may well count from 0 in each file.
    """
    options = catalogue.options
    packs = [
        pack for pack in catalogue.packs if any(texts.has_found_ids(each.layout, options) for each in pack.sources)
    ]
    if not packs or catalogue.counts.deletes:
        return
    shards = [shard for pack in packs for shard in pack.shards()]
    repeat = repeated_ids.first_repeat(shards, catalogue.counts.lines)
    if repeat is None:
        return
    holders = [shard for shard in shards if repeat in repeated_ids.hashes_of(shard)][:2]
    rows = Batch.concat([load_shard(shard).detached() for shard in holders])
    rows = rows.where(hashing.mixed(rows.set_ids, np.uint64(0)) == repeat)
    (first, first_line), (source, line) = map(catalogue.where, sorted(rows.places.tolist())[:2])
    earlier = f"{first.unit} {first_line}" + ("" if first is source else f" of {first.file.shown}")
    problem = texts.shared_id(catalogue.labels(rows)[0], earlier, source.layout, options)
    raise RowError(line - 1, problem).in_file(source.file.shown, source.unit)
