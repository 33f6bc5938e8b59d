"""This module has what all sources in memory share."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields
from types import MappingProxyType
from typing import Any

from maxcov.inputs import read_options
from maxcov.inputs.finding import copies
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.frames import PickedRows
from maxcov.inputs.packing.first_rows import Start
from maxcov.running.workdir import WorkDir
from maxcov.settings import ID_LISTS, READING, Settings
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.spellings import Spellings
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import yes_no_scores
from maxcov_transforms.scans.questions import elements
from maxcov_transforms.sketches.distinct import Reach
from maxcov_transforms.wording import option

OF_TEXT_FILES = ("header", "comments", "quotes", "delimiter", "sheet")
_OF_SIDE_FILES = ("encoding", "decimal", "quotes")


def refuse_unused(settings: Settings, used: Collection[str]) -> None:
    """Refuse a setting for reading that this source would ignore, since the caller then expects another reading."""
    side = (settings.weights, settings.weight_columns, settings.costs, settings.groups, settings.sites)
    is_evaluated = settings.k is None and not settings.k_share and settings.target is None and settings.budget is None
    if is_evaluated or any(each is not None for each in side) or _has_id_lists(settings):
        used = (*used, *_OF_SIDE_FILES)
    for setting in fields(Settings):
        if setting.metadata.get("group") != READING or setting.name in used:
            continue
        value = getattr(settings, setting.name)
        if value is not None and (setting.default is None or value != setting.default):
            given = option(**{setting.name: value}) if isinstance(value, bool) else option(setting.name)
            raise InputError(f"{given} does not apply to this kind of source. Leave it out.")


def _has_id_lists(settings: Settings) -> bool:
    return not all(isinstance(each, tuple) and not each for each in (getattr(settings, name) for name in ID_LISTS))


class InMemory(ABC):
    settings: Settings
    """The run uses these settings, which may say more about the reading than the caller did."""
    given_settings: Settings
    """These are the settings as the caller gave them."""
    counted_from_zero: Mapping[str, int] = MappingProxyType({})
    """This maps "set" and "element" to their counts, where they are known by their positions."""

    @abstractmethod
    def as_files(self, options: ReadOptions, work: WorkDir) -> list[InputFile]: ...

    @abstractmethod
    def keys_of(self, labels: list[str]) -> list[Any]:
        """Return the caller's own values for these ids, once the source has been read."""

    def rows_of(self, labels: list[str]) -> PickedRows | None:
        """Mark the rows of the sets with these ids, if the source is a table whose rows each belong to one set."""
        return None


class Batched(InMemory):
    """This kind of source makes its own batches instead of using a format's reader, so it also describes itself."""

    format: str
    formats: tuple[str, ...] = ()
    """These values of --format are accepted, since they only say what the source is anyway."""
    nouns: tuple[str | None, str | None] = (None, None)
    once = False
    """The source can be read only once."""
    start = Start()
    reach: Reach | None = None

    def __init__(self, settings: Settings, used: tuple[str, ...] = ()) -> None:
        self.settings = settings
        refuse_unused(settings, (*used, "format") if settings.format in self.formats else used)
        self.limits = read_options(settings)
        yes_no_scores.check_limits(self.limits)
        self.spellings = Spellings()
        """With --output-elements, this has to follow all batches."""
        self.spelled: list[InputFile] = []
        """These files hold the texts of the elements, as in a `SpellTask`."""

    @abstractmethod
    def batches(self) -> Iterator[Batch]: ...

    def as_files(self, options: ReadOptions, work: WorkDir) -> list[InputFile]:
        files = []
        for batch in self.batches():
            files.append(copies.of_batch(batch, work))
            if self.settings.output_elements is not None:
                self.spelled.append(copies.of_batch(elements.spelled(batch.sets.values, self.spellings), work))
        if self.settings.output_elements is not None:
            self.spelled += [copies.of_batch(elements.spelled(keys, self.spellings), work) for keys in self.unheld()]
        return files

    def unheld(self) -> Iterator[Array]:
        """Yield the keys of elements that the source names, but that may be in no set."""
        return iter(())
