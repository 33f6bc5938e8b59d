"""Jobs on Beam's in-process runner.

Building and translating a graph takes longer than a small job does, and every job has the same graph. So a graph is
kept, and finds the folder of its current job under a name.
"""

from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from maxcov_transforms.job.run_pass import Alias, RunPass


class Runner(FnApiRunner):
    """Plain DirectRunner would try to download Prism first. Threads suffice: the kernels drop the GIL."""

    translated: bytes | None = None

    def run_via_runner_api(self, pipeline_proto: Any, options: Any) -> Any:
        self.translated = pipeline_proto.SerializeToString()
        self._kind = type(pipeline_proto)
        return super().run_via_runner_api(pipeline_proto, options)

    def run_again(self, options: Any, workers: int) -> Any:
        self._num_workers = workers  # Should Beam rename it, the graph keeps the threads of its first job.
        return super().run_via_runner_api(self._kind.FromString(self.translated), options)


@dataclass(frozen=True)
class _Graph:
    runner: Runner
    options: Any
    alias: Alias


_idle: list[_Graph] = []
"""A graph whose job has failed does not come back, since its threads may still be running."""


def run(folder: str, workers: int) -> Any:
    """Returns Beam's result, once the job has ended."""
    try:
        graph = _idle.pop()
    except IndexError:
        graph, result = _run_a_new_graph(folder, workers)
    else:
        graph.alias.stand_for(folder)
        result = graph.runner.run_again(graph.options, workers)
    if graph.runner.translated is not None:
        _idle.append(graph)
    return result


def _run_a_new_graph(folder: str, workers: int) -> tuple[_Graph, Any]:
    options = PipelineOptions([], save_main_session=False, direct_num_workers=workers, pipeline_type_check=False)
    graph = _Graph(Runner(), options, Alias())
    graph.alias.stand_for(folder)
    pipeline = beam.Pipeline(graph.runner, options)
    pipeline | RunPass(graph.alias)
    return graph, pipeline.run(test_runner_api=False)
