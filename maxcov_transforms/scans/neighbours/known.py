"""This module lists the scans of this folder."""

from maxcov_transforms.scans.neighbours.audit import SearchSample
from maxcov_transforms.scans.neighbours.by_pick import ByPick
from maxcov_transforms.scans.neighbours.by_site import BySite
from maxcov_transforms.scans.neighbours.cells import DealElements, DealSites, Probe, SearchCells
from maxcov_transforms.scans.neighbours.centroids import Train
from maxcov_transforms.scans.neighbours.search import SearchAll
from maxcov_transforms.scans.neighbours.sides import Select, WeighElements
from maxcov_transforms.scans.neighbours.thresholds import CountNear

_IN_CELLS = (Train, Probe, DealElements, DealSites, SearchCells, SearchSample)
SCANS = (Select, WeighElements, SearchAll, *_IN_CELLS, ByPick, BySite, CountNear)
