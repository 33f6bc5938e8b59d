"""Run Beam's Python worker pool on one address. Beam's own `worker_pool_main` listens on all of them.

python worker_pool.py 127.0.0.2:50000
"""

import logging
import sys

import grpc
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.portability.api import beam_fn_api_pb2_grpc, beam_provision_api_pb2, beam_provision_api_pb2_grpc
from apache_beam.runners.worker.worker_pool_main import BeamFnExternalWorkerPoolServicer
from apache_beam.utils import thread_pool_executor
from google.protobuf import json_format


class Pool(BeamFnExternalWorkerPoolServicer):
    """Pass on the job's options for S3, such as --s3_endpoint_url, which Beam's pool does only in its container."""

    def StartWorker(self, request, context):
        with grpc.insecure_channel(request.provision_endpoint.url) as channel:
            provision = beam_provision_api_pb2_grpc.ProvisionServiceStub(channel)
            question = beam_provision_api_pb2.GetProvisionInfoRequest()
            answer = provision.GetProvisionInfo(question, metadata=[("worker_id", request.worker_id)])
        options = json_format.MessageToDict(answer.info.pipeline_options)
        named = {urn.removeprefix("beam:option:").removesuffix(":v1"): value for urn, value in options.items()}
        for_s3 = {name: value for name, value in named.items() if name.startswith("s3_")}
        FileSystems.set_options(PipelineOptions([], **for_s3))
        return super().StartWorker(request, context)


def main(address: str) -> None:
    logging.basicConfig(level=logging.INFO)
    server = grpc.server(thread_pool_executor.shared_unbounded_instance())
    # Workers are threads here, so the kernels stay loaded from one job to the next.
    beam_fn_api_pb2_grpc.add_BeamFnExternalWorkerPoolServicer_to_server(Pool(), server)
    server.add_insecure_port(address)
    server.start()
    server.wait_for_termination()


if __name__ == "__main__":
    main(sys.argv[1])
