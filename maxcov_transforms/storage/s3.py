"""Reach `s3://` paths through one boto3 client, which Beam sets up from its options."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from types import SimpleNamespace
from typing import Any

from apache_beam.io.aws.clients.s3.boto3_client import Client
from boto3.exceptions import S3UploadFailedError
from botocore import exceptions
from urllib3.exceptions import HTTPError

from maxcov_transforms.errors import DeniedError, InputError, MaxcovError, UnavailableError
from maxcov_transforms.storage import store
from maxcov_transforms.storage.store import Entry, Pieces, Reply, Store, bucket_and_key

_MAX_DELETES = 1000
"""S3 deletes at most this many objects in one request."""
_NO_CREDENTIALS = (
    exceptions.NoCredentialsError,
    exceptions.PartialCredentialsError,
    exceptions.ProfileNotFound,
    exceptions.SSOError,
    exceptions.TokenRetrievalError,
)
_EXPIRED = ("ExpiredToken", "TokenRefreshRequired")
_CONDITION_FAILED = ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey")
_BROKEN_BODY = (exceptions.BotoCoreError, HTTPError)


@contextmanager
def _translated(path: str) -> Iterator[None]:
    try:
        yield
    except (*_BROKEN_BODY, exceptions.ClientError, S3UploadFailedError) as error:
        raise _our_error(path, error) from None


def _code(error: BaseException | None) -> str | None:
    if isinstance(error, S3UploadFailedError):
        error = error.__context__
    return error.response.get("Error", {}).get("Code") if isinstance(error, exceptions.ClientError) else None


def _credentials_are_unavailable(error: BaseException) -> bool:
    """Return whether a configured source of credentials, such as a token server or a helper program, has failed."""
    return isinstance(error, exceptions.CredentialRetrievalError)


def _our_error(path: str, error: BaseException) -> MaxcovError:
    if isinstance(error, S3UploadFailedError) and error.__context__:
        error = error.__context__
    if isinstance(error, _NO_CREDENTIALS):
        return DeniedError(
            f"{path}: no credentials for S3 ({error}).\nSet AWS_PROFILE, or AWS_ACCESS_KEY_ID and its secret key."
        )
    if _credentials_are_unavailable(error):
        return store.credentials_unavailable(path, error)
    if isinstance(error, exceptions.ParamValidationError):
        return InputError(f"{path} is not a valid path on S3. Check the bucket's name.")
    if not isinstance(error, exceptions.ClientError):
        return store.from_status(path, None, error)
    code = _code(error)
    if code in _EXPIRED:
        return UnavailableError(f"{path}: the credentials for S3 have expired. Renew them, and run again.")
    if code == "NoSuchBucket":
        return store.no_bucket(path)
    if code == "RequestTimeout":  # S3 sends it with the status of a bad request.
        return store.from_status(path, None, code)
    return store.from_status(path, error.response.get("ResponseMetadata", {}).get("HTTPStatusCode"), code)


def _entry(path: str, size: int, modified: datetime, etag: str) -> Entry:
    # Some servers give a more precise time in a listing than for a single object.
    seconds = int(modified.timestamp())
    return Entry(path, size, f"{size}:{seconds}:{etag}", seconds, etag)


def _address(path: str) -> dict[str, str]:
    bucket, key = bucket_and_key(path)
    return {"Bucket": bucket, "Key": key}


class S3(Store):
    def __init__(self, path: str, options: Any) -> None:
        self._options = options
        self._connect(path)

    def describe(self, path: str) -> Entry:
        found = self._head(path)
        return _entry(path, found["ContentLength"], found["LastModified"], found["ETag"])

    def listing(self, prefix: str) -> Iterator[Entry]:
        bucket, key = bucket_and_key(prefix)
        request = {"Bucket": bucket, "Prefix": key}

        def next_page() -> dict[str, Any]:
            try:
                return self._client.list_objects_v2(**request)
            except exceptions.ClientError as error:
                if _code(error) != "InvalidRequest":
                    raise
            # A directory bucket lists only whole folders.
            request["Prefix"] = key[: key.rfind("/") + 1]
            return self._client.list_objects_v2(**request)

        while True:
            page = self._ask(prefix, next_page)
            for found in page.get("Contents", ()):
                if found["Key"].startswith(key):
                    yield _entry(f"s3://{bucket}/{found['Key']}", found["Size"], found["LastModified"], found["ETag"])
            if not page.get("IsTruncated"):
                return
            request["ContinuationToken"] = page["NextContinuationToken"]

    def read(self, path: str, start: int = 0, stop: int | None = None) -> bytes:
        request = _address(path)
        if stop is not None:
            request["Range"] = f"bytes={start}-{stop - 1}"
        elif start:
            request["Range"] = f"bytes={start}-"
        return self._ask_about_an_object(path, lambda: self._download(request))

    def write(self, path: str, pieces: Pieces) -> None:
        with store.spooled(pieces) as (file, size):

            def send() -> None:
                file.seek(0)
                if size <= store.ONE_REQUEST_BYTES:
                    self._client.put_object(**_address(path), Body=file.read())
                else:
                    # boto3 closes the file even after a failed upload, and a retry needs it open.
                    kept_open = SimpleNamespace(read=file.read, seek=file.seek, tell=file.tell, close=lambda: None)
                    self._client.upload_fileobj(kept_open, **_address(path))

            self._ask(path, send)

    def copy(self, source: str, target: str) -> None:
        self._ask(target, lambda: self._client.copy(_address(source), **_address(target)))

    def delete(self, paths: Sequence[str]) -> None:
        for start in range(0, len(paths), _MAX_DELETES):
            self._delete_at_once(paths[start : start + _MAX_DELETES])

    def tag(self, path: str) -> str:
        return self._head(path)["ETag"]

    def replace(self, path: str, content: bytes | None, tag: str | None) -> bool:
        request = _address(path) | ({"IfMatch": tag} if tag else {"IfNoneMatch": "*"})

        def send() -> bool:
            try:
                if content is None:
                    self._client.delete_object(**request)
                else:
                    self._client.put_object(**request, Body=content)
            except exceptions.ClientError as error:
                if _code(error) in _CONDITION_FAILED:
                    return False
                if _code(error) == "NotImplemented":  # Some servers other than Amazon's have no conditional writes.
                    return Store.replace(self, path, content, tag)
                raise
            return True

        return self._ask(path, send)

    def check_writable(self, path: str) -> None:
        """Start an upload and abort it. Starting one needs the same permission as finishing one."""
        started = self._ask(path, lambda: self._client.create_multipart_upload(**_address(path)))
        with _translated(path), suppress(exceptions.ClientError):  # Aborting needs a permission of its own.
            self._client.abort_multipart_upload(**_address(path), UploadId=started["UploadId"])

    def _connect(self, path: str) -> None:
        with _translated(path):
            try:
                self._client = store.with_retries(lambda: Client(self._options).client, _credentials_are_unavailable)
            except ValueError as error:
                raise InputError(f"{path}: {error}. Check the options for S3.") from None

    def _ask(self, path: str, request: Callable[[], Reply]) -> Reply:
        """Send a request. If the keys have expired, retry with a new client, since a client reads them only once."""
        with _translated(path):
            try:
                return store.with_retries(request, _credentials_are_unavailable)
            except (exceptions.ClientError, S3UploadFailedError) as error:
                if _code(error) not in _EXPIRED:
                    raise
            self._connect(path)
            return request()

    def _ask_about_an_object(self, path: str, request: Callable[[], Reply]) -> Reply:
        """Tell a missing object from a denied one. S3 answers 403 for both unless the user may list the bucket."""
        try:
            return self._ask(path, request)
        except DeniedError as denial:
            bucket, key = bucket_and_key(path)
            try:
                first = self._client.list_objects_v2(Bucket=bucket, Prefix=key, MaxKeys=1).get("Contents", ())
            except exceptions.ClientError as error:
                if _code(error) != "AccessDenied":
                    raise denial from None
                raise DeniedError(
                    f"{denial.message} The file may also be missing: "
                    "without s3:ListBucket for its folder, S3 reports a missing file as denied."
                ) from None
            except exceptions.BotoCoreError:
                raise denial from None
            if any(found["Key"] == key for found in first):
                raise
            raise store.missing(path) from None

    def _head(self, path: str) -> dict[str, Any]:
        if not bucket_and_key(path)[1]:
            raise store.missing(path)

        def send() -> dict[str, Any]:
            try:
                return self._client.head_object(**_address(path))
            except exceptions.ClientError as error:
                if _code(error) == "400":  # The reply to a HEAD has no body, so only a GET tells the cause.
                    self._download(_address(path) | {"Range": "bytes=0-0"})
                raise

        return self._ask_about_an_object(path, send)

    def _download(self, request: dict[str, str]) -> bytes:
        """Download a range, and retry if the body breaks off. botocore stops retrying once a reply has begun."""
        pauses = iter(store.PAUSES_SECONDS)
        while True:
            try:
                body = self._client.get_object(**request)["Body"]
            except exceptions.ClientError as error:
                if _code(error) == "InvalidRange":
                    return b""
                raise
            try:
                return body.read()
            except _BROKEN_BODY:
                body.close()
                if (pause := next(pauses, None)) is None:
                    raise
                time.sleep(pause)

    def _delete_at_once(self, paths: Sequence[str]) -> None:
        bucket, _ = bucket_and_key(paths[0])
        wanted = {"Objects": [{"Key": bucket_and_key(path)[1]} for path in paths], "Quiet": True}
        reply = self._ask(paths[0], lambda: self._client.delete_objects(Bucket=bucket, Delete=wanted))
        for failure in reply.get("Errors", ()):
            status = 403 if failure["Code"] == "AccessDenied" else None
            raise store.from_status(f"s3://{bucket}/{failure['Key']}", status, failure["Code"])
