"""One case under several methods."""

from app.jobs.kinds._study import StudyKind
from windband.case.studies import Comparison

KIND = StudyKind("comparison", Comparison)
