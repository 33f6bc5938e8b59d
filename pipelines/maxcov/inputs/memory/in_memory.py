"""What all sources in memory have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from maxcov.inputs.finding import copies
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.packing.first_rows import Start
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings, flag
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.spellings import Spellings
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import yes_no_scores
from maxcov_transforms.scans.questions import elements
from maxcov_transforms.sketches.distinct import Reach


class InMemory(ABC):
    settings: Settings
    """To run with. They may say more about the reading than the caller did."""

    @abstractmethod
    def as_files(self, options: ReadOptions, work: WorkDir) -> list[InputFile]: ...

    @abstractmethod
    def keys_of(self, labels: list[str]) -> list[Any]:
        """The caller's own values for these ids, once the source has been read."""


class Batched(InMemory):
    """A source that is made into batches here, and not by a format's reader. So it describes itself."""

    format: str
    nouns: tuple[str | None, str | None] = (None, None)
    once = False
    """It can be read only once."""
    start = Start()
    reach: Reach | None = None

    def __init__(self, settings: Settings, used: tuple[str, ...] = ()) -> None:
        self.settings = settings
        self.limits = ReadOptions(at_least=settings.at_least, at_most=settings.at_most, present=settings.present)
        yes_no_scores.check_limits(self.limits)
        self.spellings = Spellings()
        """For --output-elements, it has to follow all batches."""
        self.spelled: list[InputFile] = []
        """The texts of the elements, as in a `SpellTask`."""
        # The options of version 0.1 have always been passed over here, and programs may count on that.
        for option in fields(ReadOptions):
            is_given = getattr(settings, option.name) != option.default
            if is_given and option.metadata.get("later") and option.name not in used:
                raise InputError(f"{flag(option.name)} does not apply to this kind of source. Leave it out.")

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
        """The keys of elements that it names, and that no set may hold."""
        return iter(())
