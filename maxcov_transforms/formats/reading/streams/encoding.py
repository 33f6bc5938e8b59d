"""Text encodings. Everything after this module is UTF-8, so a word has one key whatever its file was saved as."""

import codecs
import io
import re
from typing import IO, Any

from maxcov_transforms.errors import InputError

WESTERN = "cp1252"
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNDEFINED_OR_RUN = re.compile(rb"[\x00\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}")

# Undecodable input becomes a byte that is not UTF-8, so that the reader can name its line.
codecs.register_error("maxcov-mark", lambda error: ("\udcff", getattr(error, "end", 0)))


def detect(head: bytes, named: str | None) -> str:
    """A byte-order mark outranks the user's word, so one flag serves a mix of files."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    even = head[:4096:2].count(0)
    odd = head[1:4096:2].count(0)
    byte_order = "be" if even > odd else "le"
    if named is not None:
        try:
            "".encode(named)
        except LookupError:
            raise InputError(f"--encoding {named} is not known. Try utf-8, utf-16 or windows-1252.") from None
        name = codecs.lookup(named).name.removesuffix("-sig")
        return f"{name}-{byte_order}" if name in ("utf-16", "utf-32") else name
    if max(even, odd) > len(head[:4096]) // 4 and min(even, odd) * 8 < max(even, odd):
        return f"utf-16-{byte_order}"
    return WESTERN if _is_plainly_western(head) else "utf-8"


def warnings(name: str, named: str | None, path: str) -> tuple[str, ...]:
    guessed = f"{path} is not UTF-8 and is read as Windows-1252. If it is not, pass --encoding."
    return (guessed,) if name == WESTERN and named is None else ()


def plain(text: str) -> str:
    """Without a byte-order mark, and with a line feed for each kind of line end."""
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _is_plainly_western(head: bytes) -> bool:
    """No UTF-8 at all, and accents that stand among ASCII. Cyrillic or Chinese in a code page comes in runs."""
    whole_lines = head[: max(head.rfind(b"\n"), len(head) - 4) + 1]
    if whole_lines.isascii():
        return False
    has_utf8 = not whole_lines.decode(errors="ignore").isascii()
    return not has_utf8 and not _UNDEFINED_OR_RUN.search(head)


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
