"""S3 and Google Cloud Storage on loopback: moto and gcp-storage-emulator, behind a relay that counts and can refuse.

    with stand_ins.serving("s3") as store:
        store.put("in/sets.txt", "1 2 3\\n")
        subprocess.run(["maxcov", "solve", store.url("in"), "-k", "1"], env=os.environ | store.environment)
        print(len(store.calls))

Tests get one from the fixtures `store`, `s3` and `gcs`.
"""

import http.client
import json
import logging
import os
import re
import threading
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer, ThreadingHTTPServer
from pathlib import Path
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from guard.loopback import HOST

BUCKET = "my-bucket"
GUARD = str(Path(__file__).with_name("guard"))
DUMMY_KEYS = {"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy", "AWS_DEFAULT_REGION": "us-east-1"}
_S3_CODES = {400: "ExpiredToken", 403: "AccessDenied", 409: "OperationAborted", 501: "NotImplemented", 503: "SlowDown"}
BROKEN = "broken"
"""For `intercept`: the connection ends in the middle of the reply's body."""


def guarded_path():
    """A PYTHONPATH under which a process reaches loopback only."""
    folders = [GUARD, *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    return os.pathsep.join(dict.fromkeys(filter(None, folders)))


@dataclass
class Call:
    method: str
    target: str
    """The path, the query and the start of the body, which between them name the object."""
    client: str
    client_port: int
    headers: Any
    downloaded: int = 0


class StandIn:
    scheme: str
    endpoint_variable: str

    def __init__(self, cleanup):
        self.calls = []
        """Those of the code under test. `put`, `get` and `names` go past the relay."""
        self.intercept = lambda call: None
        """Sees each call first. It may wait, or return an HTTP status to answer with."""
        self.port = self._start(cleanup)
        relay = _Server((HOST, 0), partial(_Relay, self))
        self.endpoint = f"http://{HOST}:{_serve(relay, cleanup)}"

    @property
    def environment(self):
        """What a process needs to use this store, and nothing beyond loopback."""
        return DUMMY_KEYS | {self.endpoint_variable: self.endpoint, "PYTHONPATH": guarded_path()}

    def url(self, key):
        return f"{self.scheme}://{BUCKET}/{key}"

    def put(self, key, content):
        self._put(key, content if isinstance(content, bytes) else content.encode())
        return self.url(key)

    def refuse(self, status, naming, methods=("GET", "HEAD", "PUT", "POST", "DELETE")):
        self.intercept = lambda call: status if naming in call.target and call.method in methods else None

    def unmet_condition(self, call):
        """The status for a condition that the server behind the relay would not look at."""


class S3(StandIn):
    scheme = "s3"
    endpoint_variable = "AWS_ENDPOINT_URL"
    codes = _S3_CODES

    def _start(self, cleanup):
        import boto3
        from moto.moto_server.werkzeug_app import create_backend_app
        from moto.s3.models import s3_backends
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        cleanup.callback(s3_backends.reset)
        port = _serve(make_server("127.0.0.1", 0, create_backend_app("s3"), threaded=True), cleanup)
        keys = {"aws_access_key_id": "dummy", "aws_secret_access_key": "dummy"}
        self._client = boto3.client("s3", "us-east-1", endpoint_url=f"http://127.0.0.1:{port}", **keys)
        self._client.create_bucket(Bucket=BUCKET)
        return port

    def _put(self, key, content):
        self._client.put_object(Bucket=BUCKET, Key=key, Body=content)

    def get(self, key):
        return self._client.get_object(Bucket=BUCKET, Key=key)["Body"].read()

    def names(self, prefix=""):
        pages = self._client.get_paginator("list_objects_v2").paginate(Bucket=BUCKET, Prefix=prefix)
        return {found["Key"] for page in pages for found in page.get("Contents", ())}

    def error(self, status):
        return "application/xml", f"<Error><Code>{self.codes[status]}</Code></Error>"

    def hide_missing_objects(self, listable):
        """As for a user who may list only what starts with `listable`."""

        def intercept(call):
            key, prefix = _key_and_prefix(call)
            if prefix is not None:
                return None if prefix.startswith(listable) else 403
            return 403 if call.method in ("GET", "HEAD") and key not in self.names(key) else None

        self.intercept = intercept

    def list_only_folders(self):
        """As a directory bucket does."""
        self.codes = self.codes | {400: "InvalidRequest"}
        self.intercept = lambda call: 400 if (_key_and_prefix(call)[1] or "/")[-1] != "/" else None


def _key_and_prefix(call):
    """The prefix is None unless the call is a listing."""
    url = urlsplit(call.target.partition(" ")[0])
    return url.path.removeprefix(f"/{BUCKET}/"), parse_qs(url.query, keep_blank_values=True).get("prefix", [None])[0]


class Gcs(StandIn):
    scheme = "gs"
    endpoint_variable = "STORAGE_EMULATOR_HOST"

    def _start(self, cleanup):
        from gcp_storage_emulator.handlers.buckets import create_bucket
        from gcp_storage_emulator.server import RequestHandler
        from gcp_storage_emulator.storage import Storage
        from google.auth.credentials import AnonymousCredentials
        from google.cloud.storage import Client

        logging.getLogger("gcp_storage_emulator").setLevel(logging.CRITICAL)
        objects = self._objects = Storage(use_memory_fs=True)
        create_bucket(BUCKET, objects)
        server = HTTPServer(("127.0.0.1", 0), partial(RequestHandler, objects))
        port = _serve(server, cleanup)
        client = Client("none", AnonymousCredentials(), client_options={"api_endpoint": f"http://127.0.0.1:{port}"})
        self._bucket = client.bucket(BUCKET)
        return port

    def _put(self, key, content):
        self._bucket.blob(key).upload_from_string(content, "application/octet-stream")

    def get(self, key):
        return self._bucket.blob(key).download_as_bytes()

    def names(self, prefix=""):
        return {blob.name for blob in self._bucket.list_blobs(prefix=prefix)}

    def change_storage_class(self, key):
        """As a lifecycle rule does."""
        found = self._objects.get_file_obj(BUCKET, key)
        self._objects.patch_object(
            BUCKET, key, found | {"storageClass": "COLDLINE", "updated": "2031-01-01T00:00:00.000Z"}
        )

    def unmet_condition(self, call):
        url = urlsplit(call.target.partition(" ")[0])
        for wanted in parse_qs(url.query).get("ifGenerationMatch", ()):
            named = re.search(r'"name": "(.*?)"', call.target)
            blob = self._bucket.get_blob(named[1] if named else url.path.partition("/o/")[2])
            if int(wanted) != (blob.generation if blob else 0):
                return 412
        return None

    def error(self, status):
        return "application/json", json.dumps({"error": {"code": status, "message": http.HTTPStatus(status).phrase}})


@contextmanager
def serving(scheme):
    """A store with one empty bucket. `scheme` is "s3" or "gs"."""
    with ExitStack() as cleanup:
        yield {"s3": S3, "gs": Gcs}[scheme](cleanup)


def _serve(server, cleanup):
    server.socket.listen(128)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    cleanup.callback(server.server_close)
    cleanup.callback(server.shutdown)
    return server.server_address[1]


class _Server(ThreadingHTTPServer):
    def server_bind(self):
        """Without looking up its own name."""
        TCPServer.server_bind(self)


class _Relay(BaseHTTPRequestHandler):
    """Keeps connections open, as the real stores do and the two servers do not."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def __init__(self, store, *arguments):
        self._store = store
        with suppress(ConnectionError):  # Tests kill clients.
            super().__init__(*arguments)

    def _relay(self):
        length = int(self.headers.get("Content-Length", 0))
        body = self.rfile.read(length)
        if len(body) < length:
            raise ConnectionAbortedError
        target = unquote(f"{self.path} {body[:500].decode('latin-1')}")
        call = Call(self.command, target, *self.client_address, self.headers)
        self._store.calls.append(call)
        fault = self._store.intercept(call)
        if status := (fault != BROKEN and fault) or self._store.unmet_condition(call):
            kind, text = self._store.error(status)
            content = text.encode()
            headers = {"content-type": kind}
        else:
            status, headers, content = self._forward(body)
        if self.command == "HEAD":
            content = b""
        else:
            headers["content-length"] = len(content)
        call.downloaded = len(content)
        self.send_response_only(status)
        for name in headers.keys() - {"connection", "transfer-encoding"}:
            self.send_header(name, headers[name])
        self.end_headers()
        self.close_connection |= fault == BROKEN
        self.wfile.write(content[: len(content) // 2] if fault == BROKEN else content)

    def _forward(self, body):
        del self.headers["Expect"]
        connection = http.client.HTTPConnection("127.0.0.1", self._store.port)
        try:
            connection.request(self.command, self.path, body, dict(self.headers))
            reply = connection.getresponse()
            return reply.status, {name.lower(): value for name, value in reply.getheaders()}, reply.read()
        finally:
            connection.close()

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = _relay
