"""Add to an answer about places where the picks are, and which heavy places they leave out."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.outputs.figures import Ground, Pick, Place
from maxcov.result import Answered
from maxcov_transforms import storage
from maxcov_transforms.batches.index import KeyIndex, first_sights
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import keys_of, text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.raw.places import Radius
from maxcov_transforms.formats.raw.row_ids import Rows

if TYPE_CHECKING:
    from maxcov.inputs.side.weight_list import Listed

_LEFT_OUT = 10
_DECIMALS = 9
"""Degrees that are computed back from a point in 3D space are rounded to this many decimals."""


def located(answer: Answered, session: Session, request: Request) -> Answered:
    if session.settings.format != "points":
        return answer
    from maxcov.inputs.raw import dealing

    in_each_folder = {each.file.path.rpartition("/")[0]: each.file.path for each in session.catalogue.sources}
    sites = (*answer.existing, *answer.selected)
    ranked = KeyIndex(keys_of([site.id for site in sites]))
    coordinates = np.zeros((len(sites), 2))
    backdrop = np.zeros((0, 2))
    for index in map(dealing.index_beside, in_each_folder.values()):
        ranks = ranked.find(index["keys"])
        coordinates[ranks[ranks >= 0]] = index["coordinates"][ranks >= 0]
        backdrop = index["backdrop"]
    labels = dict(zip(session.existing.ids, session.existing.labels, strict=True))
    placed: tuple[Pick, ...] = tuple(
        replace(site, location=(x, y), label=labels.get(site.id))
        for site, (x, y) in zip(sites, coordinates.tolist(), strict=True)
    )
    radius, listed = Radius.of(session.catalogue.options), request.listed
    return replace(
        answer,
        existing=placed[: len(answer.existing)],
        selected=placed[len(answer.existing) :],
        left_out=None if listed is None else _left_out(session, listed, radius, radius.in_space(coordinates)),
        _ground=Ground(radius.length, radius.on_sphere, tuple(backdrop.ravel().tolist())),
    )


def _left_out(session: Session, listed: "Listed", radius: Radius, sites: Array) -> tuple[Place, ...]:
    """Find the heaviest places that no site reaches.

    It reads only the tiles of the first file of sites, since those hold all places between them.
    """
    from scipy.spatial import cKDTree

    tree = cKDTree(sites)
    tiles = [source.file.path for source in session.catalogue.sources]
    kept = Rows(Ragged.from_texts([]), sites[:0], np.zeros(0, np.int64))
    weights = np.zeros(0)
    for path in (path for path in tiles if path.rpartition("/")[0] == tiles[0].rpartition("/")[0]):
        rows = Rows.from_fields(storage.load(path, session.jobs.work.kept)["places"])
        given = listed.given_for(text_keys(rows.names))
        heavy = np.flatnonzero(given >= weights[-1] if len(weights) == _LEFT_OUT else given > 0)
        nearest, _ = tree.query(rows.values[heavy])
        are_out = nearest > radius.straight(np.concatenate([sites, rows.values]))
        if session.settings.graded:
            are_out |= radius.scores_of(nearest) <= 0
        kept = Rows.concat([kept, rows.take(heavy[are_out])])
        weights = np.append(weights, given[heavy[are_out]])
        keys = text_keys(kept.names)
        distinct = first_sights(keys)
        best = distinct[np.lexsort((keys[distinct], -weights[distinct]))[:_LEFT_OUT]]
        kept, weights = kept.take(best), weights[best]
    spots = radius.from_space(kept.values).round(_DECIMALS) if radius.on_sphere else kept.values
    return tuple(
        Place(kept.names.text(row), int(weight) if weight.is_integer() else weight, tuple(spot))
        for row, (weight, spot) in enumerate(zip(weights.tolist(), spots.tolist(), strict=True))
    )
