"""Print the command's output. With --json, standard output is one JSON document, however the run ends."""

import argparse
import json
import os
import sys
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from maxcov.outputs import display, figures, phrases


class Printer:
    def __init__(self, argv: list[str]) -> None:
        self._argv = argv
        self.as_json: bool | None = None
        """This is None until the command line has been parsed."""
        self.unwritten: Any = None
        """If a result's files could not be written, it is kept here and printed with the failure."""
        self._has_begun = False

    def print(self, text: str | Iterable[str]) -> None:
        self._has_begun = True
        encoding = sys.stdout.encoding or "utf-8"
        try:
            for piece in [text] if isinstance(text, str) else text:
                print(piece.encode(encoding, "backslashreplace").decode(encoding), end="")
            print(flush=True)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def print_result(self, result: Any) -> None:
        self.print(figures.json_pieces(result) if self.as_json else display.as_text(result))

    def print_failure(self, kind: str, message: str, status: int) -> None:
        """Print what standard output gets after a failure. The caller prints the message to standard error."""
        if self._has_begun:
            return
        error = {"kind": kind, "message": phrases.printable(message, keep="\n"), "status": status}
        with suppress(OSError):  # The failure itself is what the user has to hear of.
            if _asks_for_json(self._argv) if self.as_json is None else self.as_json:
                self.print(_with_error(self.unwritten, error))
            elif self.unwritten is not None:
                self.print_result(self.unwritten)


def _with_error(result: Any, error: dict[str, Any]) -> Iterator[str]:
    pieces = iter([json.dumps({"schema": figures.SCHEMA})] if result is None else figures.json_pieces(result))
    last = next(pieces)
    for piece in pieces:
        yield last
        last = piece
    yield f'{last.removesuffix("}")}, "error": {json.dumps(error)}}}'


def _asks_for_json(argv: list[str]) -> bool:
    """Find out whether JSON is wanted, although the command line or the config file could not be parsed."""
    if "--json" in argv:
        return True
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config", nargs="?")
    path = os.path.expanduser(parser.parse_known_args(argv)[0].config or "")
    if os.path.isfile(path):  # A pipe cannot be read a second time.
        with suppress(OSError, ValueError, RecursionError), open(path, encoding="utf-8-sig") as file:
            return tomllib.loads(file.read()).get("json") is True
    return False
