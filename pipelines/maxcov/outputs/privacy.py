"""A report or a workbook is for passing on, so it quotes no element: those are often people."""

from collections.abc import Sequence
from dataclasses import replace

from maxcov.outputs import sentences
from maxcov.outputs.figures import SelectionFigures
from maxcov.outputs.phrases import counted


def without_elements(result: SelectionFigures) -> SelectionFigures:
    """Drop the example set, and replace the warnings with their number, since any of them may quote the input.

    The places that are left out stay in the result.
    """
    doubts = sentences.doubts(result)
    others = [warning for warning in result.warnings if warning not in doubts]
    read = result.input and replace(result.input, example=None, doubts=_withheld(doubts, "doubt"))
    return replace(result, input=read, warnings=_withheld(others, "warning"))


def _withheld(messages: Sequence[str], noun: str) -> tuple[str, ...]:
    why = "The text is left out here, since it may quote the input. See the run's log or its JSON."
    return (f"the run had {counted(len(messages), noun)}. {why}",) if messages else ()
