"""Run lazy greedy in memory on a Parquet file of ids and lists. `python -m benchmarks.arrow_greedy PATH K`

Arrow reads the file on all cores and numbers the elements. The floor's greedy does the rest.
"""

import json
import sys

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.floor import lazy_greedy

if __name__ == "__main__":
    ids, lists = pq.read_table(sys.argv[1]).columns
    numbered = pc.list_flatten(lists).dictionary_encode()
    numbers = pa.concat_arrays([chunk.indices for chunk in numbered.chunks]).to_numpy().view(np.uint32)
    ends = np.append(0, pc.list_value_length(lists).to_numpy().cumsum())
    del lists, numbered
    rows, coverage = lazy_greedy([(numbers, ends, int(numbers.max()))], int(sys.argv[2]))
    print(json.dumps({"selected": [{"id": name} for name in ids.take(rows).to_pylist()], "coverage": coverage}))
