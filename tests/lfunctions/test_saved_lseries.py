"""The objects that format 7 added open whole. The values are from PARI's curve of conductor 11."""

import pytest
from common import FIXTURES
from sage.misc.persist import load


def test_format_7_opens():
    saved = load(str(FIXTURES / "format-7.sobj"))
    assert abs(saved["twisted"](1) - complex(1.9971068, -1.3284393)) < 1e-7
    assert abs(saved["adjoint"](1) - 1.05759924) < 1e-7
    assert saved["asai"].conductor() == 5
    with pytest.raises(ValueError, match="pole"):
        saved["asai"](6)
