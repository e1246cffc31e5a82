"""A result table is written as pandas would write it, whatever its length."""

import io

import numpy as np
import pandas as pd
import pytest

from xvacube.pipeline.runs.csv_text import as_csv


@pytest.mark.parametrize("rows", [0, 3, 20_001])
def test_the_text_is_that_of_pandas(rows):
    stream = np.random.default_rng(1)
    amounts = stream.normal(size=rows) * 10.0 ** stream.integers(-20, 20, rows)
    amounts[::3] = np.nan
    names = np.resize(["007", 'A,"B"', None], rows)
    table = pd.DataFrame({"name": names, "cva": amounts, "incomplete": amounts > 0})
    assert as_csv(table) == table.to_csv(index=False).encode()


def test_numbers_at_the_edges_of_each_notation_are_written_as_python_writes_them():
    powers = np.concatenate([10.0 ** np.arange(-8, 24), 2.0 ** np.arange(-30, 70)])
    singles = np.random.default_rng(1).lognormal(5, 8, 20_000).astype(np.float32)
    near = [np.nextafter(powers, 0), powers, np.nextafter(powers, np.inf)]
    sizes = np.concatenate([*near, singles, [0.0, 5e-324, np.inf]])
    table = pd.DataFrame({"up": sizes, "down": -sizes})
    assert as_csv(table).decode().split()[1:] == [f"{x!r},{-x!r}" for x in sizes.tolist()]


def test_any_name_reads_back():
    table = pd.DataFrame({"a, b": ["x\ry", "x\ny", '"', " x", "é"], "count": range(5)})
    pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(as_csv(table))), table)
