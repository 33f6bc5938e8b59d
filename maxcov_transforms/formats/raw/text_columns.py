"""Find the columns of a file that hold the texts and their ids."""

import re

import pyarrow as pa

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import token_ids
from maxcov_transforms.formats.raw.records import Columns
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import arrow_values, text_values
from maxcov_transforms.formats.reading.values.text_values import TEXT, TOKEN_IDS
from maxcov_transforms.formats.tabular.matrix.shape import NO_IDS
from maxcov_transforms.wording import option

TEXT_NAMES = ("text", "content", "body", "sentence", "document")
_CHAT_NAMES = ("messages", "conversations", "conversation")
_LIST_NAMES = (*_CHAT_NAMES, *token_ids.NAMES, "tokens")
"""These names count only for lists, since a column `messages` or `tokens` may well hold a count."""
_PRINTED_CHAT = re.compile(r"""\[\s*\{\s*["'](role|from|content|value)["']\s*:""")


def roles(options: ReadOptions, found: Columns) -> dict[str, int]:
    is_numbered = options.id_column == NO_IDS and NO_IDS not in found.names
    given = {role: name for role, name in header.requested(options).items() if role != "element"}
    chosen = {
        role: found.position(name, header.flag_of(role)) for role, name in given.items() if not header.is_group(role)
    }
    if options.id_column is not None and not is_numbered and "set" not in chosen:
        chosen["set"] = found.position(options.id_column, option("id_column"))
    if _has_only_deletes(found, options, chosen):
        return chosen if "set" in chosen else chosen | {"set": found.position("id", option("set_column"))}
    named = [] if options.element_column is None else _named(found, options.element_column)
    ids = found.first_named("id")
    if "set" not in chosen and ids is not None and ids not in (*chosen.values(), *named) and not is_numbered:
        chosen["set"] = ids
    chosen |= found.of_groups(options, chosen)
    chosen |= _roles_of_texts(found, named or [_likely(found, taken=[*chosen.values(), ids])], options)
    if "set" not in chosen and (options.upsert or chosen.keys() & {"op", "order"}):
        raise InputError(
            f"{found.path} has changes, which need ids. {found.listing}\nName them with {option('set_column')}."
        )
    return chosen


def _has_only_deletes(found: Columns, options: ReadOptions, chosen: dict[str, int]) -> bool:
    """A file with nothing but ids and ops needs neither texts nor groups."""
    ids, op = chosen.get("set", found.first_named("id")), chosen.get("op", found.first_named("op"))
    if ids is None or op is None or header.folded(options.element_column or "") == "op":
        return False
    return {ids, op, *chosen.values()}.issuperset(range(len(found.names)))


def doubts(found: Columns, chosen: dict[str, int]) -> list[str]:
    if TOKEN_IDS in chosen:
        return list(filter(None, [token_ids.padding_doubt(found)]))
    # Only columns with a chat's name are sampled, since each would cost a page of every Parquet file.
    chats = [at for role, at in chosen.items() if role.startswith(TEXT) and found.all_names[at].lower() in _CHAT_NAMES]
    return [
        f"{found.path}: {found.all_names[at]!r} holds chats that are written out as text, so their keys and roles "
        "count as words. To read only the turns, save them as lists, in JSON lines or Parquet."
        for at in chats
        if any(map(_PRINTED_CHAT.match, found.first_cells(at)))
    ]


def _named(found: Columns, given: str) -> list[int]:
    is_one = header.folded(given) in map(header.folded, found.all_names)
    return [
        found.position(name, option("element_column"))
        for name in ([given] if is_one else header.listed(given) or [given])
    ]


def _likely(found: Columns, taken: list[int | None]) -> int:
    lists = [at for at in map(found.first_named, _LIST_NAMES) if at is not None and pa.types.is_nested(found.kind(at))]
    others = [at for at in range(len(found.names)) if at not in taken]
    for at in (found.first_named(*TEXT_NAMES), *lists, others[0] if len(others) == 1 else None):
        if at is not None:
            return at
    raise InputError(
        f"{found.path} has no column 'text'. {found.listing}\n"
        f"Name the texts with {option('element_column')}. Several columns, as in question,answer, are read as one text."
    )


def _roles_of_texts(found: Columns, positions: list[int], options: ReadOptions) -> dict[str, int]:
    of_ids = [at for at in positions if token_ids.are_in(found, at)]
    if of_ids and (others := [at for at in positions if at not in of_ids]):
        ids, texts = (found.all_names[each[0]] for each in (of_ids, others))
        raise InputError(
            f"{found.path} has token ids in {ids!r}, but not in {texts!r}.\n"
            f"Give {option('element_column')} columns of one kind."
        )
    for at in of_ids:
        token_ids.check_flags(found, at, options)
    for at in positions:
        _check_for_text(found, at)
    role = TOKEN_IDS if of_ids else TEXT
    return {f"{role} {number}" if number > 1 else role: at for number, at in enumerate(positions, 1)}


def _check_for_text(found: Columns, at: int) -> None:
    kind = found.kind(at)
    if text_values.has_text(kind):
        return
    name = found.all_names[at]
    way_out = "Rename the key of their texts to content"
    if pa.types.is_struct(kind):
        field_path = f"{name}.{kind[0].name}"
        way_out = f"Name one of them, as in {option(element_column=field_path)}"
    while arrow_values.is_list(kind):
        kind = kind.value_type
    raise InputError(
        f"{found.path}: the objects in {name!r} have no text under {', '.join(text_values.KEYS[:-1])} or text. "
        f"Their keys are: {', '.join(field.name for field in kind):.200}.\n"
        f"{way_out}."
    )
