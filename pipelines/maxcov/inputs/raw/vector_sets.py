"""Describe blocks of vectors as files that workers read as sets."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from maxcov.inputs.finding.files import InputFile, line_prefixes
from maxcov.inputs.raw import place_tiles, vector_reading
from maxcov.inputs.raw.dealing import Reading
from maxcov.inputs.raw.vector_reading import Folder, Read
from maxcov.running.jobs import Jobs
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import detect
from maxcov_transforms.formats.raw import places, vector_blocks
from maxcov_transforms.formats.raw.near_vectors import Sites, Strip
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions
from maxcov_transforms.wording import either, option

MOST_STRIP_PAIRS = 500_000**2
"""With a threshold, all pairs of a site and an element are compared if there are at most this many."""
_STRIP_ROWS = 1024
_STRIP_BITS = 1 << 29
"""A task holds a bit for each pair of its strip."""
_PLACEHOLDER_SET_BYTES = 48


class Sides(NamedTuple):
    sites: Folder
    elements: Folder

    @classmethod
    def of(cls, made: InputFile) -> "Sides":
        """Find both folders from any of the files that `made_of` gives."""
        assert made.layout is not None and isinstance(made.layout.details, Sites)
        keys = made.layout.details.sites, made.layout.details.elements
        return cls(*(Folder.at(vector_blocks.folder_beside(made.path, key)) for key in keys))

    @property
    def are_one(self) -> bool:
        return self.sites.path == self.elements.path


def made_of(found: list[InputFile], given_sites: Any, options: ReadOptions, jobs: Jobs) -> list[InputFile]:
    """Return a file for each `Strip` if all pairs are compared with a threshold.

    Otherwise return a file for each block, whose sets a search has to find.
    """
    if options.at_least is not None and not -1 <= options.at_least <= 1:
        given = either(f"{option('at_least')} {options.at_least:g}", option(at_least=options.at_least))
        raise InputError(f"{given} is no cosine. Give one from -1 to 1, such as 0.8.")
    if not found:
        return []
    sites, elements = _sides(found, given_sites, options, jobs)
    bad_rows = sum(each.made.bad_rows for each in ([sites] if sites is elements else [sites, elements]))
    for each in (sites, elements):
        if each.made.bad_rows and not each.folder.blocks:
            raise InputError(
                f"no vector of {each.shown} could be read.\nLeave out {option(skip_bad_rows=True)} to see why."
            )
    if not sites.folder.blocks or not elements.folder.blocks:
        return []
    if sites.folder.width != elements.folder.width:
        raise InputError(
            f"{sites.shown} has vectors of {sites.folder.width} numbers, and {elements.shown} of "
            f"{elements.folder.width}.\nGive vectors of one model."
        )
    has_strips = not options.graded and sites.folder.rows * elements.folder.rows <= MOST_STRIP_PAIRS
    first, *others = _files(sites, elements.folder, has_strips)
    assert first.layout is not None and isinstance(first.layout.details, Sites)
    layout = replace(first.layout, details=replace(first.layout.details, bad_rows=bad_rows))
    return [replace(first, layout=layout.warned(*dict.fromkeys(sites.doubts + elements.doubts))), *others]


def _sides(found: list[InputFile], given_sites: Any, options: ReadOptions, jobs: Jobs) -> tuple[Read, Read]:
    """Read the sites and the elements. Their blocks serve any threshold."""
    plain = replace(options, at_least=None, transpose=False, graded=False)
    of_elements = replace(plain, site_id_column=None)
    detect.check_flags(found[0].shown, "vectors", of_elements)
    of_sites = places.for_sites(plain)
    site_files = place_tiles.files_of(given_sites, of_sites, jobs.work)
    elements = vector_reading.read(Reading(found, line_prefixes(found)), of_elements, jobs)
    if site_files is None:
        return elements, elements
    sites = vector_reading.read(Reading(site_files, line_prefixes(site_files), "site_id_column"), of_sites, jobs)
    return (elements, sites) if options.transpose else (sites, elements)


def _files(sites: Read, elements: Folder, has_strips: bool) -> Iterator[InputFile]:
    """Yield the files. The run plans by their sizes, so each size estimates that of the file's sets."""
    blocks = sites.folder.blocks
    step = max(1, min(_STRIP_ROWS, _STRIP_BITS // elements.rows))
    strip_bytes = 16 * elements.rows
    for block in blocks:
        whole = Sites(
            sites.made.columns, sites.made.roles, 0, sites.folder.key, elements.key, block.number, len(blocks)
        )
        if not has_strips:
            layout = Layout("vectors", splittable=False, details=whole)
            yield InputFile(block.ids_path, sites.shown, _PLACEHOLDER_SET_BYTES * block.rows, "", layout, ours=True)
            continue
        for start in range(0, block.rows, step):
            strip = Strip(**vars(whole), start=start, stop=min(start + step, block.rows))
            layout = Layout("vectors", splittable=False, details=strip)
            yield InputFile(block.ids_path, sites.shown, strip_bytes, str(start), layout, ours=True)
