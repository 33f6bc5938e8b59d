"""Run jobs on Beam's in-process runner.

Building and translating a graph takes longer than a small job does, and every job has the same graph. So a translated
graph is kept and run again. It finds the folder of its current job through an `Alias`.
"""

from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.portability.api import beam_runner_api_pb2
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from maxcov_transforms.job.run_pass import Alias, RunPass


class Runner(FnApiRunner):
    """This runner keeps its translated graph. The plain DirectRunner would try to download Prism first.

    Its workers are threads, which is enough because the kernels release the GIL.
    """

    def run_via_runner_api(self, pipeline_proto: Any, options: Any) -> Any:
        self._translated = pipeline_proto.SerializeToString()
        return super().run_via_runner_api(pipeline_proto, options)

    def run_again(self, options: Any, workers: int) -> Any:
        self._num_workers = workers  # Beam sets this private field from the options only while it translates.
        return super().run_via_runner_api(beam_runner_api_pb2.Pipeline.FromString(self._translated), options)


@dataclass(frozen=True)
class _Graph:
    runner: Runner
    options: Any
    alias: Alias


_idle: list[_Graph] = []
"""These graphs can be run again. One whose job has failed is not among them, as its threads may still be running."""


def run(folder: str, workers: int) -> Any:
    """Run the job whose request is in the folder, and return Beam's result."""
    try:
        graph = _idle.pop()
    except IndexError:
        graph, result = _run_a_new_graph(folder, workers)
    else:
        graph.alias.stand_for(folder)
        result = graph.runner.run_again(graph.options, workers)
    _idle.append(graph)
    return result


def _run_a_new_graph(folder: str, workers: int) -> tuple[_Graph, Any]:
    options = PipelineOptions([], save_main_session=False, direct_num_workers=workers, pipeline_type_check=False)
    graph = _Graph(Runner(), options, Alias())
    graph.alias.stand_for(folder)
    pipeline = beam.Pipeline(graph.runner, options)
    pipeline | RunPass(graph.alias)
    return graph, pipeline.run(test_runner_api=False)
