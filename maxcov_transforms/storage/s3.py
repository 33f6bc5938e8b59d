"""`s3://`, through one client that Beam sets up from its options."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Any

from apache_beam.io.aws.clients.s3.boto3_client import Client
from boto3.exceptions import S3UploadFailedError
from botocore import exceptions

from maxcov_transforms.errors import DeniedError, InputError, MaxcovError
from maxcov_transforms.storage import store, upload
from maxcov_transforms.storage.store import Entry, Pieces, Store, bucket_and_key

_MOST_DELETES = 1000
"""S3's limit for one request."""
_NO_CREDENTIALS = (
    exceptions.NoCredentialsError,
    exceptions.PartialCredentialsError,
    exceptions.CredentialRetrievalError,
    exceptions.ProfileNotFound,
    exceptions.SSOError,
    exceptions.TokenRetrievalError,
)


@contextmanager
def _translated(path: str) -> Iterator[None]:
    try:
        yield
    except (exceptions.BotoCoreError, exceptions.ClientError, S3UploadFailedError) as error:
        raise _ours(path, error) from None


def _ours(path: str, error: BaseException) -> MaxcovError:
    if isinstance(error, S3UploadFailedError) and error.__context__:
        error = error.__context__
    if isinstance(error, _NO_CREDENTIALS):
        return DeniedError(
            f"{path}: no credentials for S3 ({error}).\nSet AWS_PROFILE, or AWS_ACCESS_KEY_ID and its secret key."
        )
    if isinstance(error, exceptions.ParamValidationError):
        return InputError(f"{path} is not a valid path on S3. Check the bucket's name.")
    if not isinstance(error, exceptions.ClientError):
        return store.from_status(path, None, error)
    code = error.response.get("Error", {}).get("Code")
    if code == "NoSuchBucket":
        return store.no_bucket(path)
    if code == "RequestTimeout":  # S3 sends it with the status of a bad request.
        return store.from_status(path, None, code)
    return store.from_status(path, error.response.get("ResponseMetadata", {}).get("HTTPStatusCode"), code)


def _entry(path: str, size: int, modified: datetime, etag: str) -> Entry:
    # Some servers list a finer time than they tell about a single object.
    return Entry(path, size, store.object_version(size, modified.replace(microsecond=0), etag))


def _address(path: str) -> dict[str, str]:
    bucket, key = bucket_and_key(path)
    return {"Bucket": bucket, "Key": key}


class S3(Store):
    def __init__(self, path: str, options: Any) -> None:
        with _translated(path):
            try:
                self._client = Client(options).client
            except ValueError as error:
                raise InputError(f"{path}: {error}. Check the options for S3.") from None

    def describe(self, path: str) -> Entry:
        if not bucket_and_key(path)[1]:
            raise store.missing(path)
        with _translated(path):
            found = self._client.head_object(**_address(path))
        return _entry(path, found["ContentLength"], found["LastModified"], found["ETag"])

    def listing(self, prefix: str) -> Iterator[Entry]:
        bucket, key = bucket_and_key(prefix)
        with _translated(prefix):
            for page in self._client.get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=key):
                for found in page.get("Contents", ()):
                    yield _entry(f"s3://{bucket}/{found['Key']}", found["Size"], found["LastModified"], found["ETag"])

    def read(self, path: str, start: int = 0, stop: int | None = None) -> bytes:
        request = _address(path)
        if stop is not None:
            request["Range"] = f"bytes={start}-{stop - 1}"
        elif start:
            request["Range"] = f"bytes={start}-"
        with _translated(path):
            try:
                return self._client.get_object(**request)["Body"].read()
            except exceptions.ClientError as error:
                if error.response.get("Error", {}).get("Code") == "InvalidRange":
                    return b""
                raise

    def write(self, path: str, pieces: Pieces) -> None:
        with upload.spooled(pieces) as (file, size), _translated(path):
            if size <= upload.ONE_REQUEST_BYTES:
                self._client.put_object(**_address(path), Body=file.read())
            else:
                self._client.upload_fileobj(file, **_address(path))

    def delete(self, paths: Sequence[str]) -> None:
        bucket, _ = bucket_and_key(paths[0])
        for start in range(0, len(paths), _MOST_DELETES):
            objects = [{"Key": bucket_and_key(path)[1]} for path in paths[start : start + _MOST_DELETES]]
            with _translated(paths[start]):
                reply = self._client.delete_objects(Bucket=bucket, Delete={"Objects": objects, "Quiet": True})
            for failure in reply.get("Errors", ()):
                status = 403 if failure["Code"] == "AccessDenied" else None
                raise store.from_status(f"s3://{bucket}/{failure['Key']}", status, failure["Code"])

    def check_writable(self, path: str) -> None:
        """Starting an upload takes the same permission as finishing one."""
        with _translated(path):
            started = self._client.create_multipart_upload(**_address(path))
            with suppress(exceptions.ClientError):  # This takes a permission that writing does not need.
                self._client.abort_multipart_upload(**_address(path), UploadId=started["UploadId"])
