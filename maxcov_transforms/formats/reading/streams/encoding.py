"""Convert text to UTF-8, so that a word has one key whatever encoding its file was saved in."""

import codecs
import io
from typing import IO, Any

from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
BINARY = "this is binary data, not text."
UNDECODABLE = f"the text is not {{}}.\nName its encoding, as in {option(encoding='windows-1252')}."
UNMARKED = f"If it is UTF-16 without a byte-order mark, pass {option(encoding='utf-16-le')}."

# Undecodable input becomes a byte that is not UTF-8, so that the reader can name its line.
codecs.register_error("maxcov-mark", lambda error: ("\udcff", getattr(error, "end", 0)))


def detect(head: bytes, named: str | None) -> str:
    """Return a file's encoding. A byte-order mark outranks the user's setting, so one setting serves a mix of files."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    try:
        "".encode(named or "utf-8")
    except LookupError:
        raise InputError(f"{option(encoding=named)} is not known. Try utf-8, utf-16-le or windows-1252.") from None
    name = codecs.lookup(named or "utf-8").name.removesuffix("-sig")
    if name in ("utf-16", "utf-32"):
        raise InputError(
            f"{option(encoding=named)} does not give the byte order, and the file has no mark that does.\n"
            f"Pass {option(encoding=f'{name}-le')}, as Windows writes it, or {option(encoding=f'{name}-be')}."
        )
    return name


def plain(text: str) -> str:
    """Drop a byte-order mark, and turn every kind of line end into a line feed."""
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def as_utf8(stream: IO[bytes], name: str) -> Any:
    return stream if name == "utf-8" else io.BufferedReader(_Transcoder(stream, name))


class _Transcoder(io.RawIOBase):
    def __init__(self, stream: IO[bytes], name: str) -> None:
        self._stream = stream
        self._decoder = codecs.getincrementaldecoder(name)("maxcov-mark")
        self._ready = io.BytesIO()
        self._ended = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (count := self._ready.readinto(buffer)) and not self._ended:
            raw = self._stream.read(1 << 20)
            self._ended = not raw
            self._ready = io.BytesIO(self._decoder.decode(raw, self._ended).encode(errors="surrogateescape"))
        return count
