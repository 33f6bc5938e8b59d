"""`--json` gives each failure one of these kinds, so that a scheduler can tell them apart."""

from maxcov_transforms.errors import InputError, InUseError, MaxcovError, UnavailableError


class NothingNewError(MaxcovError):
    """--require-new has found no new file."""


class CoverageDropError(MaxcovError):
    """The coverage has fallen by more than --max-drop."""


KINDS: dict[str, type[MaxcovError]] = {
    "bad_input": InputError,
    "nothing_new": NothingNewError,
    "coverage_drop": CoverageDropError,
    "in_use": InUseError,
    "unavailable": UnavailableError,
    "failed": MaxcovError,
}


def kind_of(error: Exception) -> str:
    return next((name for name, kind in KINDS.items() if isinstance(error, kind)), "failed")
