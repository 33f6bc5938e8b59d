"""VCF files are joined by their samples' names. That suits the chromosomes of one cohort, but not two cohorts."""

import io
from collections import Counter
from dataclasses import dataclass, field
from functools import partial

from maxcov.inputs.finding.files import any_remote
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.layouts import Source
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.streams import compression
from maxcov_transforms.wording import option

_CHARACTERS_IN_ALL = 16 << 20
"""The check reads this much, shared among the files. Records are sorted, so an overlap of two files shows early."""
_LEAST_CHARACTERS = 1 << 16

Site = tuple[str, str, bool]
"""A site is a chromosome, a position, and whether one base is exchanged, since indels often have their own file."""


@dataclass
class _Start:
    path: str
    samples: set[str] = field(default_factory=set)
    sites: set[Site] = field(default_factory=set)


def check(catalogue: Catalogue) -> None:
    """Refuse VCF files that do not belong together. Files that are all parsed have passed this check before."""
    sources = catalogue.sources
    if len(sources) < 2 or sources[0].layout.format != "vcf" or all(pack.splits for pack in catalogue.packs):
        return
    start_of = partial(_start_of, max(_LEAST_CHARACTERS, _CHARACTERS_IN_ALL // len(sources)))
    starts = storage.for_each(start_of, sources, any_remote([source.file for source in sources]))
    _check_chromosomes(starts)
    if catalogue.options.set_column is None:
        _check_samples(starts)


def _start_of(characters: int, source: Source) -> _Start:
    """Read a file's samples and first sites. Malformed lines are skipped, since the parser reports them."""
    start = _Start(source.file.shown)
    layout = source.layout
    with source.file.open() as file, compression.decompressed(file, layout.compression, start.path) as stream:
        lines = io.TextIOWrapper(stream, layout.encoding, errors="replace")
        top = next((line for line in lines if line.strip() and "##" not in line[:3]), "")
        start.samples = set(top.rstrip().split("\t")[9:])
        for line in lines.readlines(characters):
            if len(cells := line.split("\t", 5)) > 5:
                start.sites.add((cells[0], cells[1], len(cells[3]) == len(cells[4].partition(",")[0]) == 1))
    return start


def _check_chromosomes(starts: list[_Start]) -> None:
    paths = {site[0]: start.path for start in starts for site in start.sites}
    for name in sorted(paths):
        if paths.get(f"chr{name}", paths[name]) != paths[name]:
            raise InputError(
                f"{paths[name]} has the chromosome {name!r:.40} and {paths[f'chr{name}']} has 'chr{name}', so each "
                "allele would count twice.\nIf the files are of one reference, rename the chromosomes of one with "
                "`bcftools annotate --rename-chrs`. If not, lift one over."
            )


def _check_samples(starts: list[_Start]) -> None:
    by_site: dict[Site, list[_Start]] = {}
    holders = Counter(name for start in starts for name in start.samples)
    for start in (each for each in starts if any(holders[name] > 1 for name in each.samples)):
        met = {id(other): (other, site) for site in sorted(start.sites) for other in by_site.get(site, ())}
        for other, site in met.values():
            if names := start.samples & other.samples:
                raise InputError(
                    f"{other.path} and {start.path} both have calls of the sample {min(names)!r:.40} at "
                    f"{site[0]}:{site[1]}.\nIf those are two individuals, pass {option(set_column='file')}, "
                    "which puts the file's name before the sample's. "
                    f"If they are one, pass {option(set_column='sample')}."
                )
        for site in start.sites:
            by_site.setdefault(site, []).append(start)
