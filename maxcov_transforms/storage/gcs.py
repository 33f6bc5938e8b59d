"""Reach `gs://` paths through one of Google's clients, which Beam sets up from its options."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from apache_beam.io.gcp import gcsio, gcsio_retry
from apache_beam.options.pipeline_options import GoogleCloudOptions, PipelineOptions
from google.api_core import exceptions
from google.auth.exceptions import GoogleAuthError, RefreshError, TransportError

from maxcov_transforms.errors import DeniedError, MissingError
from maxcov_transforms.storage import store
from maxcov_transforms.storage.store import Entry, Pieces, Reply, Store, bucket_and_key

_CONTENT_TYPE = "application/octet-stream"
_REFUSED = re.compile(
    r"invalid_(grant|client|scope|request|rapt)|(unauthorized|deleted|disabled)_client|access_denied|PERMISSION_DENIED"
    r"|[Rr]eauthentication|do not contain the necessary fields|Status: 40[134]"
)
"""A token server, or Google's client, uses these words for a refusal that no retry can change."""


def _credentials_are_unavailable(error: Exception) -> bool:
    return isinstance(error, RefreshError) and not _REFUSED.search(str(error))


def _with_retries(request: Callable[[], Reply]) -> Reply:
    return store.with_retries(request, _credentials_are_unavailable)


@contextmanager
def _translated(path: str) -> Iterator[None]:
    try:
        yield
    except (exceptions.RetryError, TransportError, OSError) as error:
        raise store.from_status(path, None, error) from None
    except (exceptions.Unauthorized, GoogleAuthError) as error:
        if _credentials_are_unavailable(error):
            raise store.credentials_unavailable(path, error) from None
        raise DeniedError(
            f"{path}: no valid credentials for Google Cloud Storage ({error}).\n"
            "Run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS."
        ) from None
    except exceptions.GoogleAPICallError as error:
        raise store.from_status(path, error.code, error.message) from None


@contextmanager
def _translated_for_bucket(path: str) -> Iterator[None]:
    """Translate the errors of a request that needs no existing object, so that a 404 means a missing bucket."""
    try:
        with _translated(path):
            yield
    except MissingError:
        raise store.no_bucket(path) from None


def _entry(path: str, blob: Any) -> Entry:
    # The time of the last update will not do, since it also moves with the storage class and the metadata.
    written = blob.time_created and blob.time_created.timestamp()
    return Entry(path, blob.size, f"{blob.size}:{blob.generation}:{blob.crc32c}", written, blob.crc32c or "")


class Gcs(Store):
    def __init__(self, path: str, options: Any) -> None:
        if isinstance(options, dict):
            options = PipelineOptions([], **options)
        # Neither an emulator nor --no_auth wants credentials, and the search for them takes half a minute to fail.
        anonymous = os.environ.get("STORAGE_EMULATOR_HOST") or options.view_as(GoogleCloudOptions).no_auth
        with _translated(path):
            self._client = gcsio.create_storage_client(options, use_credentials=not anonymous)
        self._retry = gcsio_retry.get_retry(options)
        self._gcs_io = gcsio.GcsIO(self._client, options)

    def describe(self, path: str) -> Entry:
        blob = self._blob(path)
        with _translated(path):
            _with_retries(lambda: blob.reload(retry=self._retry))
        return _entry(path, blob)

    def listing(self, prefix: str) -> Iterator[Entry]:
        bucket, key = bucket_and_key(prefix)
        token = None

        def next_page() -> tuple[list[Any], str | None]:
            blobs = self._client.list_blobs(self._bucket(prefix), prefix=key, page_token=token, retry=self._retry)
            return list(next(blobs.pages)), blobs.next_page_token

        while True:
            with _translated_for_bucket(prefix):
                page, token = _with_retries(next_page)
            yield from (_entry(f"gs://{bucket}/{blob.name}", blob) for blob in page)
            if not token:
                return

    def read(self, path: str, start: int = 0, stop: int | None = None) -> bytes:
        last = None if stop is None else stop - 1
        with _translated(path), suppress(exceptions.RequestRangeNotSatisfiable):
            # Without raw_download, GCS would decompress an object that is marked as gzip, and ignore the range.
            return _with_retries(
                lambda: self._blob(path).download_as_bytes(
                    start=start or None, end=last, raw_download=True, checksum=None, retry=self._retry
                )
            )
        return b""

    def write(self, path: str, pieces: Pieces) -> None:
        blob = self._blob(path)
        blob.chunk_size = store.ONE_REQUEST_BYTES
        with store.spooled(pieces) as (file, size), _translated_for_bucket(path):
            _with_retries(
                lambda: blob.upload_from_file(
                    file, rewind=True, size=size, content_type=_CONTENT_TYPE, retry=self._retry
                )
            )

    def copy(self, source: str, target: str) -> None:
        blob = self._blob(source)
        with _translated(target):
            _with_retries(
                lambda: blob.bucket.copy_blob(blob, blob.bucket, bucket_and_key(target)[1], retry=self._retry)
            )

    def delete(self, paths: Sequence[str]) -> None:
        try:
            with _translated(paths[0]):
                outcomes = _with_retries(lambda: self._gcs_io.delete_batch(list(paths)))
        except AttributeError:  # Beam raises this when its retries run out, as it inspects replies that never came.
            raise store.from_status(paths[0], None, "no reply to a batch of deletes") from None
        for path, status in outcomes:
            if status is not None:
                raise store.from_status(path, status, f"status {status}")

    def tag(self, path: str) -> str:
        return self.describe(path).version.split(":")[1]

    def replace(self, path: str, content: bytes | None, tag: str | None) -> bool:
        condition = {"if_generation_match": int(tag or 0), "retry": self._retry}
        with _translated_for_bucket(path), suppress(exceptions.PreconditionFailed):
            if content is None:
                with suppress(exceptions.NotFound):
                    _with_retries(lambda: self._blob(path).delete(**condition))
            else:
                _with_retries(lambda: self._blob(path).upload_from_string(content, _CONTENT_TYPE, **condition))
            return True
        return False

    def check_writable(self, path: str) -> None:
        """Start an upload, which needs the permission to create objects. An unfinished upload creates none."""
        with _translated_for_bucket(path):
            _with_retries(lambda: self._blob(path).create_resumable_upload_session(_CONTENT_TYPE, retry=self._retry))

    def _bucket(self, path: str) -> Any:
        name, _ = bucket_and_key(path)
        try:
            return self._client.bucket(name)
        except ValueError:
            raise store.no_bucket(path) from None

    def _blob(self, path: str) -> Any:
        _, key = bucket_and_key(path)
        if not key:
            raise store.missing(path)
        return self._bucket(path).blob(key)
