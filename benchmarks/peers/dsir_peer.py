"""Run DSIR, from the package data-selection, with its default features. It runs in an environment of its own.

python dsir_peer.py CORPUS.parquet TARGET.parquet OUT.parquet OUT_PER_TOKEN.parquet

DSIR picks a number of texts, and has no budget. So this writes all ids in the order in which it would sample them.
It is meant for texts of one length, so the second order is by each text's log weight for a token.
"""

import sys
import tempfile
from collections.abc import Iterator

import numpy as np
import pyarrow.parquet as pq


def rows_of(path: str) -> Iterator[dict]:
    for batch in pq.ParquetFile(path).iter_batches(256, columns=["text"]):
        yield from batch.to_pylist()


def main(corpus: str, target: str, out: str, out_per_token: str) -> None:
    from data_selection import HashedNgramDSIR

    ids = pq.read_table(corpus, columns=["id"])
    with tempfile.TemporaryDirectory() as cache:
        dsir = HashedNgramDSIR([corpus], [target], cache, raw_load_dataset_fn=rows_of, target_load_dataset_fn=rows_of)
        dsir.fit_importance_estimator()
        dsir.compute_importance_weights()
        log_weights, lengths = np.empty((2, len(ids)))
        # Its processes take the rows in turns.
        for process in range(dsir.num_proc):
            log_weights[process :: dsir.num_proc] = np.load(dsir.log_importance_weights_dir / f"{process}.npy")
            lengths[process :: dsir.num_proc] = np.load(dsir.perexample_metadata_dir / f"{process}.npy")
    rows = np.flatnonzero(dsir.perexample_metadata_filter(lengths))
    sampled = log_weights + np.random.default_rng(0).gumbel(size=len(ids))
    for path, merits in ((out, sampled), (out_per_token, log_weights / lengths.clip(1))):
        pq.write_table(ids.take(rows[np.argsort(-merits[rows])]), path)


if __name__ == "__main__":
    main(*sys.argv[1:])
