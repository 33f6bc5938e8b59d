"""Write the picks as text with one id on each line."""

import re

from maxcov.outputs.figures import SelectionFigures
from maxcov.outputs.phrases import encodable, shortened
from maxcov_transforms.errors import InputError

_LIKE_CELLS = re.compile(r"""(?i)^["\ufeff]|^'.*['"][\s,;]*$|[,;|\t]\s*"|[,;|\t]\s*id\s*([,;|\t]|$)|^id\s*[,;|\t]""")
"""Such a line would be read back as ids in quotes, or as a table's header."""
_LIKE_A_LIST = re.compile(r"""(\[|\{|c?\()\s*([-\d"'\[\]{}]|true|false|null|NaN|Infinity|$)""")
"""A file that starts like this would be read back as a list in brackets."""


def as_text(result: SelectionFigures) -> bytes:
    """An id stands as it is, unless it would be read back as something else. Then it is quoted as in CSV."""
    lines = []
    for rank, pick in enumerate(result.selected):
        if re.search("[\n\r\0]", pick.id):
            raise InputError(f"the id {shortened(pick.id)!r} does not fit on a line. Write .json or .parquet")
        needs_quotes = _LIKE_CELLS.search(pick.id) or (rank == 0 and _LIKE_A_LIST.match(pick.id))
        lines.append('"' + pick.id.replace('"', '""') + '"' if needs_quotes else pick.id)
    return encodable("".join(f"{line}\n" for line in lines)).encode()
