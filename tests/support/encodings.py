"""Marks the cases that chardet misreads, so that a release which reads them is noticed."""

import pytest

too_few_accents = pytest.mark.xfail(reason="too few accents to tell the code page by", strict=True)
stray_byte = pytest.mark.xfail(reason="one stray byte hides that the rest is UTF-8", strict=True)
