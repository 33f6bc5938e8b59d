"""Tell whether the order of the input's lines means anything, and refuse changes that need an order if it does not."""

import re

from maxcov.inputs.packing.catalogue import Catalogue
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option

_OF_A_PCOLLECTION = re.compile(r"/(sets-\d{5,}-of-\d{5,}|inputs/\w{24}/data\.\w{16})\.jsonl[^/]*$")
"""This matches the files that `WriteSets` and `MaxCover` write. Like a PCollection, they have no order."""


def is_arbitrary(catalogue: Catalogue) -> bool:
    return catalogue.options.any_order or _holds_a_pcollection(catalogue)


def _holds_a_pcollection(catalogue: Catalogue) -> bool:
    return all(_OF_A_PCOLLECTION.search(source.file.path) for source in catalogue.sources)


def how_the_last_change_wins(catalogue: Catalogue) -> str:
    """Return advice on how to let a set's last change win, as a clause for a message."""
    if _holds_a_pcollection(catalogue):
        return f'give each change an "order" and name that with {option("order_column")}'
    instead = f" in place of {option('any_order')}" if catalogue.options.any_order else ""
    return f"pass {option(upsert=True)}{instead}"


def check_replay(catalogue: Catalogue) -> None:
    """Refuse to apply the changes one after another if the outcome would depend on an arbitrary order."""
    options = catalogue.options
    formats = {source.layout.format for source in catalogue.sources}
    if options.order_column is not None or formats <= {"debezium"} or not is_arbitrary(catalogue):
        return
    if not (options.upsert or catalogue.counts.deletes):
        return
    needing_order = {
        option(upsert=True): options.upsert,
        "a delete by id alone": catalogue.counts.bare_deletes,
        f"a delete beside {option('own_costs')}": options.own_costs,
        "the removal of a pair": True,
    }
    what = next(name for name, is_there in needing_order.items() if is_there)
    cause = (
        f"{option('any_order')} says that they have none" if options.any_order else "the files of WriteSets have none"
    )
    way_out = f"leave out {option('any_order')}" if options.any_order else "give the files other names"
    raise InputError(
        f"{what} depends on the order of the changes, and {cause}.\n"
        f"Give each change an order and name it with {option('order_column')}. If the lines are in order, {way_out}."
    )
