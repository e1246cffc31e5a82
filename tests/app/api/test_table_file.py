"""The file that a question writes its table to."""

import pandas as pd
import pytest

import xvacube


def test_the_table_is_written_as_it_is_returned_but_never_over_a_result(results, tmp_path):
    change = pd.DataFrame({"trade_id": ["002"], "notional": [1e6]})
    table = xvacube.what_if(results, change=change, out=tmp_path / "table.xlsx")
    written = pd.read_excel(tmp_path / "table.xlsx", sheet_name="what-if")
    pd.testing.assert_frame_equal(written, table, check_dtype=False)
    with pytest.raises(xvacube.InputError, match=r"  out: .* part of the stored results"):
        xvacube.what_if(results, change=change, out=results.path / "xva.csv")
