"""Tell from their names which files of a folder or an archive hold data."""

import re

_MARKER = re.compile(
    r"\..*|_(SUCCESS|temporary|(common_|spark_)?metadata|delta_log|(started|committed)_\w+|_MACOSX|_pycache__)"
)
"""Programs leave these files beside their output."""
_ABOUT_THE_DATA = re.compile(
    r"(?i:(read_?me([-_.]\w+)?|licen[cs]e)\.(md|rst|txt|html?|pdf)|read_?me|licen[cs]e)"
    r"|(COPYING|NOTICE|CHANGELOG|LICENSE-\w+)(\.(md|rst|txt))?|CITATION(\.cff)?"
    r"|(?i:.*\.(tbi|csi|bai|crai|fai|gzi|vcf\.idx|md5|sha(1|256|512)|crc)|(md5|sha\d+|check)sums?(\.txt)?)"
    r"|(?i:index\.html?|thumbs\.db|desktop\.ini)"
)
"""These files are notes, indexes and checksums."""


def is_hidden(name: str, every_text: bool = False) -> bool:
    """Tell whether a file or folder is skipped.

    If `every_text` is a set, as in a source tree, `__init__.py` is kept.
    """
    return bool(_MARKER.fullmatch(name)) or (name.startswith("_") and not every_text)


def is_about_the_data(path: str) -> bool:
    return bool(_ABOUT_THE_DATA.fullmatch(path.rpartition("/")[2]))


def is_data(path: str, every_text: bool = False) -> bool:
    """Tell whether a path within a folder or an archive names a data file."""
    names = path.removeprefix("./").split("/")
    is_shown = bool(names[-1]) and not any(is_hidden(name, every_text) for name in names)
    return is_shown and (every_text or not is_about_the_data(path))
