"""Where the picks of `points` are."""

from dataclasses import replace

import numpy as np

from maxcov.commands.session import Session
from maxcov.inputs.raw import dealing
from maxcov.outputs.figures import Ground
from maxcov.result import Answered
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.formats.raw.places import Radius


def located(answer: Answered, session: Session) -> Answered:
    in_each_folder = {each.file.path.rpartition("/")[0]: each.file.path for each in session.catalogue.sources}
    picks = KeyIndex(keys_of(answer.ids))
    spots = np.zeros((len(answer.ids), 2))
    backdrop = np.zeros((0, 2))
    for index in map(dealing.index_beside, in_each_folder.values()):
        ranks = picks.find(index["keys"])
        spots[ranks[ranks >= 0]] = index["coordinates"][ranks >= 0]
        backdrop = index["backdrop"]
    selected = tuple(
        replace(pick, location=(x, y)) for pick, (x, y) in zip(answer.selected, spots.tolist(), strict=True)
    )
    radius = Radius.of(session.catalogue.options)
    return replace(
        answer, selected=selected, _ground=Ground(radius.length, radius.on_sphere, tuple(backdrop.ravel().tolist()))
    )
