"""A Beam job server on loopback that runs nothing, and ends each job as a test tells it to."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
from apache_beam.portability.api import beam_job_api_pb2 as messages
from apache_beam.portability.api import beam_job_api_pb2_grpc as service


class JobServer(service.JobServiceServicer):
    def __init__(self):
        self.endpoint = ""
        self.submitted = 0
        self.on_submission = lambda: None
        self.refusal = None
        """A gRPC status for each submission."""
        self.end = "FAILED"
        """The state that each job ends in. None lets it run until it is cancelled."""
        self.cause = "a worker was lost"
        self.stream_breaks = False
        self.polled_states = []
        """The first replies to questions for the state. None refuses one."""
        self.names = []
        self.running = threading.Event()
        self.cancelled = threading.Event()

    def DescribePipelineOptions(self, request, context):
        return messages.DescribePipelineOptionsResponse()

    def Prepare(self, request, context):
        self.submitted += 1
        self.names.append(request.pipeline_options["beam:option:job_name:v1"])
        self.on_submission()
        if self.refusal:
            context.abort(self.refusal, self.cause)
        return messages.PrepareJobResponse(preparation_id="job")

    def Run(self, request, context):
        return messages.RunJobResponse(job_id="job")

    def GetStateStream(self, request, context):
        yield messages.JobStateEvent(state="RUNNING")
        if self.stream_breaks:
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "too many requests")
        yield self._last_state()

    def GetState(self, request, context):
        state = self.polled_states.pop(0) if self.polled_states else self.end or "CANCELLED"
        if state is None:
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "too many requests")
        return messages.JobStateEvent(state=state)

    def GetMessageStream(self, request, context):
        self.running.set()
        error = messages.JobMessage(importance="JOB_MESSAGE_ERROR", message_text=self.cause)
        yield messages.JobMessagesResponse(message_response=error)
        yield messages.JobMessagesResponse(state_response=self._last_state())

    def Cancel(self, request, context):
        self.cancelled.set()
        return messages.CancelJobResponse(state="CANCELLED")

    def _last_state(self):
        if self.end is None:
            self.cancelled.wait()
        return messages.JobStateEvent(state=self.end or "CANCELLED")


@contextmanager
def serving():
    jobs = JobServer()
    server = grpc.server(ThreadPoolExecutor(8))
    service.add_JobServiceServicer_to_server(jobs, server)
    jobs.endpoint = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    try:
        yield jobs
    finally:
        jobs.cancelled.set()
        server.stop(None)
