"""Find the files whose rows are a run's elements, since their columns may give weights and segments."""

from dataclasses import replace

from maxcov.commands.session import Session
from maxcov.inputs import raw, read_options
from maxcov.inputs.raw import place_tiles
from maxcov.inputs.side.element_columns import ElementFiles
from maxcov_transforms.formats.raw import places


def of(session: Session) -> ElementFiles:
    settings, catalogue = session.settings, session.catalogue
    if settings.format not in raw.FORMATS:
        sources = catalogue.sources
        return ElementFiles([each.file for each in sources], catalogue.options, [each.layout for each in sources])
    options = replace(read_options(settings), transpose=False)
    if settings.sites is None or not settings.transpose:
        return ElementFiles(session.found, replace(options, site_id_column=None))
    options = places.for_sites(options)
    return ElementFiles(place_tiles.files_of(settings.sites, options, session.jobs.work) or [], options)
