"""Run HiGHS in a process of its own: `python highs_process.py MODEL ANSWER`. This imports nothing from maxcov."""

import math
import os
import sys
import threading
from typing import Any

import numpy as np


def solve(model: Any) -> tuple[Any, float]:
    """Minimise over columns that range from 0 to `most`, of which the first `whole` are integers.

    Return the values of the integer columns, and a lower bound or NaN.
    """
    import highspy

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", int(model["threads"]))
    solver.setOptionValue("time_limit", float(model["seconds"]))
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("mip_abs_gap", float(model["gap"]))

    columns = np.arange(len(model["most"]), dtype=np.int32)
    whole = int(model["whole"])
    solver.addVars(len(columns), np.zeros(len(columns)), model["most"])
    solver.changeColsCost(len(columns), columns, model["objective"])
    solver.changeColsIntegrality(whole, columns[:whole], np.ones(whole, np.uint8))
    limits = model["limits"]
    terms = model["terms"]
    unbounded = np.full(len(limits), -np.inf)
    added = solver.addRows(len(limits), unbounded, limits, len(terms), model["starts"], terms, model["factors"])
    if added == highspy.HighsStatus.kError:
        sys.exit("it refused the constraints")
    solver.setSolution(len(columns), columns, model["start"])
    solver.run()

    ended_well = solver.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit)
    bound = solver.getInfo().mip_dual_bound if ended_well else math.nan
    return np.array(solver.getSolution().col_value[:whole]), bound


def _end_with_the_parent() -> None:
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    found, proven = solve(np.load(sys.argv[1]))
    np.savez(sys.argv[2], columns=found, bound=proven)
