"""All the sets that a run makes of its input, in the input's own words."""

from maxcov.commands import session
from maxcov.running.progress import Progress
from maxcov.settings import Settings
from maxcov_transforms import storage
from maxcov_transforms.batches.spellings import Spellings
from maxcov_transforms.formats import known
from maxcov_transforms.formats.reading.layout import RowCounts, Split


def sets_made_of(path, **given):
    def read(opened):
        sets = {}
        for source in opened.catalogue.sources:
            split = Split(source.file.path, source.layout, opened.catalogue.options, load=storage.load)
            spellings = Spellings()
            for batch in spellings.following(known.read(None, split, RowCounts())):
                for row in range(len(batch)):
                    texts = spellings.of(batch.sets[row])
                    assert batch.names.text(row) not in sets
                    sets[batch.names.text(row)] = set(map(texts.text, range(len(texts))))
        return sets

    return session.run([path], Settings.of(given), Progress(), read)
