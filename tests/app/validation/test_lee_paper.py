"""Lee (2018), as `reproduce` recomputes him."""

import pytest

from xvacube.validation.lee import PAPER


@pytest.mark.slow
def test_the_zero_bonds_and_the_directions_reproduce_and_the_rest_say_why_not():
    rows = list(PAPER.rows())
    compared = [row for row in rows if row.tolerance is not None]
    assert [row.table[-1] for row in compared] == list("222333568")
    assert all(row.verdict == "reproduced" for row in compared)
    assert all(row.reason for row in rows if row.tolerance is None)
    for row in rows:
        if row.figure in ("Risk-free value", "Risky value, continuous default"):
            assert row.computed == pytest.approx(row.published, abs=1e-7)
