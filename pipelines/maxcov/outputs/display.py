"""A result in words, and as a table for the terminal."""

import math
import re

from maxcov.outputs.figures import ResultFigures, SelectionFigures

_STOPS = {
    "k_reached": "k sets were picked",
    "nothing_left_to_cover": "no other set adds anything",
    "target_reached": "the target was reached",
    "budget_spent": "no other set that adds anything fits the budget",
    "stream_ended": "the stream ended",
}


def amount(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,}" if isinstance(value, int) else f"{value:,.12g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some_sets(labels: list[str]) -> str:
    """The subject and verb of a sentence."""
    shown = ", ".join(f'"{label}"' for label in labels[:5])
    if len(labels) > 5:
        shown += f" and {len(labels) - 5} more"
    return f"set {shown} is" if len(labels) == 1 else f"sets {shown} are"


def printable(text: str, keep: str = "") -> str:
    """Ids come from the data, and must not steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: found[0] if found[0] in keep else repr(found[0])[1:-1], text)


def headline(result: SelectionFigures) -> str:
    count, about = len(result.selected), "about " * getattr(result, "estimated", False)
    text = f"{count:,} of {counted(result.live_sets, 'set')} cover{'s' * (count == 1)} {about}{amount(result.coverage)}"
    if isinstance(result, ResultFigures) and result.share_covered is not None and result.universe:
        roughly = "about " * result.universe_estimated
        share = math.floor(1000 * result.share_covered) / 10
        text += f", which is {roughly}{share:g}% of {roughly or 'all '}{amount(result.universe)}"
    return text + "."


def guarantee(result: ResultFigures) -> str:
    if result.fewest_picks is not None:
        # With a target, people want few picks, and would read "optimal" as that.
        scope = " within the includes and excludes" * result.constrained
        if result.fewest_picks == len(result.selected):
            return f"This is optimal. No fewer sets reach the target{scope}."
        return f"Fewer sets may reach the target{scope}, but it takes at least {result.fewest_picks:,}."
    others = "No set covers" if result.k == 1 else f"No {result.k:,} sets cover"
    if result.constrained:
        others = f"Within the includes and excludes, n{others[1:]}"
    if result.optimal:
        return f"This is optimal. {others} more."
    # Rounded down, so that it stays a proven statement.
    share = math.floor(1000 * min(1, result.coverage / result.upper_bound)) / 10
    claim = "" if result.estimated else f", so this is at least {share:g}% of the best"
    return f"{others} more than {amount(result.upper_bound)}{claim}."


def remarks(result: ResultFigures) -> list[str]:
    lines = [f"Stopped because {_STOPS[result.stop_reason]}."]
    if result.sampling_rate < 1:
        figures = "Gains and coverage are estimates." if result.estimated else "The figures are exact."
        lines.append(f"Elements were sampled at a rate of {result.sampling_rate:.3g}. {figures}")
    return lines


def as_text(result: SelectionFigures) -> str:
    rows = [["rank", "id", "gain", "covered", "unique"]]
    for rank, pick in enumerate(result.selected, 1):
        rows.append([str(rank), printable(pick.id), amount(pick.gain), amount(pick.covered), amount(pick.unique)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    shown = 5 if any(pick.unique is not None for pick in result.selected) else 4
    lines = [
        "  ".join(cell.ljust(widths[at]) if at == 1 else cell.rjust(widths[at]) for at, cell in enumerate(row[:shown]))
        for row in rows
    ]
    lines = [*lines, "", headline(result)] if result.selected else [headline(result)]
    if isinstance(result, ResultFigures):
        lines += [guarantee(result), *remarks(result)]
    return "\n".join(lines)
