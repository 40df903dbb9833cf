"""Generates archival packages for the demo, the tests and the benchmarks."""

from .archive import sample_packages, write_sample_archive
from .bells import BELL_RECORDING, write_bell_recording
from .bulk import write_bulk
from .holdings import CLOSED_DOSSIER, CLOSED_WORDS, DEPOSITS, INSTITUTION, SHOWN_UNITS
from .laptop import LAPTOP_DOSSIER, write_laptop
from .model import REPOSITORY_CODE, Place, SampleFile, SamplePackage, SampleRight
from .premis import OPERATOR
from .railway import RAILWAY_COLLECTION, write_railway_records
from .writer import FORMS, write_package

__all__ = [
    "BELL_RECORDING",
    "CLOSED_DOSSIER",
    "CLOSED_WORDS",
    "DEPOSITS",
    "FORMS",
    "INSTITUTION",
    "LAPTOP_DOSSIER",
    "OPERATOR",
    "RAILWAY_COLLECTION",
    "REPOSITORY_CODE",
    "SHOWN_UNITS",
    "Place",
    "SampleFile",
    "SamplePackage",
    "SampleRight",
    "sample_packages",
    "write_bell_recording",
    "write_bulk",
    "write_laptop",
    "write_package",
    "write_railway_records",
    "write_sample_archive",
]
