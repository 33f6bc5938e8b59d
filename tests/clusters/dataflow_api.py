"""As much of Dataflow's REST interface, on loopback, as Beam needs to submit a job and follow it. It runs nothing."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Dataflow:
    def __init__(self):
        self.endpoint = ""
        self.submitted = []
        self.polls = 0
        self.states = ["CANCELLED"]
        """The replies to polls, of which the last repeats. A number is an HTTP status."""

    def reply(self, method, path, body):
        if method == "POST":
            self.submitted.append(json.loads(body)["name"])
            return 200, {"id": f"job-{len(self.submitted)}", "currentState": "JOB_STATE_RUNNING"}
        if "/jobs/" not in path or "/messages" in path:
            return 200, {}
        state = self.states[min(self.polls, len(self.states) - 1)]
        self.polls += 1
        if isinstance(state, int):
            return state, {"error": {"code": state, "message": "Quota exceeded"}}
        return 200, {"id": f"job-{len(self.submitted)}", "currentState": f"JOB_STATE_{state}"}


@contextmanager
def serving():
    service = Dataflow()

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, content = service.reply(self.command, self.path, body)
            self.send_response_only(status)
            self.end_headers()
            self.wfile.write(json.dumps(content).encode())

        do_GET = do_POST = answer

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        service.endpoint = f"http://localhost:{server.server_address[1]}"  # This name makes Beam use REST.
        try:
            yield service
        finally:
            server.shutdown()
