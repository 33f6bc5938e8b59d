"""Whether the order of the input's lines means anything, and which changes cannot do without it."""

import re

from maxcov.inputs.packing.catalogue import Catalogue
from maxcov_transforms.errors import InputError

_OF_A_PCOLLECTION = re.compile(r"/(sets-\d{5,}-of-\d{5,}|inputs/\w{24}/data\.\w{16})\.jsonl[^/]*$")
"""The names of the files that `WriteSets` and `MaxCover` write. A PCollection has no order, so neither have they."""


def is_arbitrary(catalogue: Catalogue) -> bool:
    return catalogue.options.any_order or _holds_a_pcollection(catalogue)


def _holds_a_pcollection(catalogue: Catalogue) -> bool:
    return all(_OF_A_PCOLLECTION.search(source.file.path) for source in catalogue.sources)


def how_the_last_change_wins(catalogue: Catalogue) -> str:
    """Advice, as the start of a sentence."""
    if _holds_a_pcollection(catalogue):
        return 'give each change an "order" and name that with --order-column'
    return "pass --upsert in place of --any-order" if catalogue.options.any_order else "pass --upsert"


def check_replay(catalogue: Catalogue) -> None:
    """Before the changes are applied one after another. Refuses that if only an arbitrary order would decide."""
    options = catalogue.options
    formats = {source.layout.format for source in catalogue.sources}
    if options.order_column is not None or formats <= {"debezium"} or not is_arbitrary(catalogue):
        return
    if not (options.upsert or catalogue.counts.deletes):
        return
    needy = {
        "--upsert": options.upsert,
        "a delete by id alone": catalogue.counts.bare_deletes,
        "a delete beside --own-costs": options.own_costs,
        "the removal of a pair": True,
    }
    what = next(name for name, is_there in needy.items() if is_there)
    cause = "--any-order says that they have none" if options.any_order else "the files of WriteSets have none"
    way_out = "leave out --any-order" if options.any_order else "give the files other names"
    raise InputError(
        f"{what} depends on the order of the changes, and {cause}.\n"
        f"Give each change an order and name it with --order-column. If the lines are in order, {way_out}."
    )
