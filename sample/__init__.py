"""Internal: generates packages, for the demo, the tests and the benchmarks."""

from .model import SampleFile, SamplePackage, SampleRight
from .premis import OPERATOR
from .writer import FORMS, write_package

__all__ = ["FORMS", "OPERATOR", "SampleFile", "SamplePackage", "SampleRight", "write_package"]
