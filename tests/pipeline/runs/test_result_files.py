"""A result table is written as pandas would write it, whatever its length."""

import numpy as np
import pandas as pd
import pytest

from xvacube.pipeline.runs.result_tables import as_csv


@pytest.mark.parametrize("rows", [0, 3, 20_001])
def test_the_text_is_that_of_pandas(rows):
    stream = np.random.default_rng(1)
    amounts = stream.normal(size=rows) * 10.0 ** stream.integers(-20, 20, rows)
    amounts[::3] = np.nan
    names = np.resize(["007", 'A,"B"', None], rows)
    table = pd.DataFrame({"name": names, "cva": amounts, "incomplete": amounts > 0})
    assert as_csv(table) == table.to_csv(index=False).encode()
