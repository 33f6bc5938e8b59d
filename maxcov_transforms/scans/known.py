"""This module lists the scans by the names that requests give them."""

from typing import Any

from maxcov_transforms.batches import records
from maxcov_transforms.scans.by_element import Invert
from maxcov_transforms.scans.by_price import CountByPrice, FetchByPrice, FetchChanges, ScanNewRows
from maxcov_transforms.scans.condense import Condense
from maxcov_transforms.scans.copy_rows import CopyRows
from maxcov_transforms.scans.costs import CostSurvey
from maxcov_transforms.scans.fetch import Fetch
from maxcov_transforms.scans.graded.levels import Level
from maxcov_transforms.scans.graded.serving import Serve
from maxcov_transforms.scans.graded.shortlists import Shortlist
from maxcov_transforms.scans.groups import AddUpGroups, FetchMembers
from maxcov_transforms.scans.matching import AddMatches, Match
from maxcov_transforms.scans.neighbours import known as neighbours
from maxcov_transforms.scans.questions import labels, segments
from maxcov_transforms.scans.questions.elements import ElementRows, Spell
from maxcov_transforms.scans.questions.stand_ins import StandIns
from maxcov_transforms.scans.recount import Recount, RecountMany
from maxcov_transforms.scans.residual import Residual
from maxcov_transforms.scans.scan import PlainScan, Scan
from maxcov_transforms.scans.stream import Stream
from maxcov_transforms.scans.survey import Survey, Totals
from maxcov_transforms.scans.threshold import Threshold
from maxcov_transforms.scans.verify import PriceChecks, Verify
from maxcov_transforms.scans.weighing import InvertToWeigh, Tabulate, Weigh

_OF_INCREMENTAL_RUNS = (CountByPrice, FetchByPrice, FetchChanges, ScanNewRows)
_OF_QUESTIONS = (PriceChecks, RecountMany, StandIns, Spell, ElementRows, CopyRows, *labels.SCANS, *segments.SCANS)
_BY_ELEMENT = (Invert, Condense, Level, Shortlist, Serve, Recount, Residual, Match, AddMatches)
_FIRST = (Totals, InvertToWeigh, Weigh, Tabulate, Survey, CostSurvey)
_OF_GROUPS = (AddUpGroups, FetchMembers)
_ALL = (
    PlainScan,
    *_FIRST,
    *_OF_GROUPS,
    Fetch,
    Verify,
    Threshold,
    Stream,
    *_BY_ELEMENT,
    *_OF_INCREMENTAL_RUNS,
    *_OF_QUESTIONS,
)
SCANS: dict[str, type[Scan[Any]]] = {kind.__name__: kind for kind in (*_ALL, *neighbours.SCANS)}


def to_fields(scan: Scan[Any]) -> records.Fields:
    return records.to_fields(scan) | {"kind": type(scan).__name__}


def from_fields(stored: records.Fields) -> Scan[Any]:
    return records.from_fields(SCANS[stored["kind"]], stored)
