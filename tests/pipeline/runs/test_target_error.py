import numpy as np
import pytest

import xvacube
from tests import books

BOOK = books.Book([books.swap("SWAP", "2029-06-30")]).simulation(paths=64, grid="6M:3Y")


def test_paths_are_added_until_the_error_is_met():
    results = BOOK.simulation(target_error=0.004).run()
    total, paths = results.totals.iloc[-1], results.manifest["settings"]["simulation"]["paths"]
    assert total.cva_se <= 0.004 * total.cva
    assert paths % 1024 == 0 == len(results.cubes("netting")["path"]) - paths
    np.testing.assert_array_equal(results.xva.cva, BOOK.simulation(paths=paths).run().xva.cva)
    removed = xvacube.what_if(results, remove=["SWAP"]).iloc[-1]
    assert removed.cva_change_se == pytest.approx(total.cva_se)


def test_the_maximum_ends_the_search_with_a_warning():
    with pytest.warns(UserWarning, match="maximum of 1,500 paths"):
        results = BOOK.simulation(target_error=1e-6, max_paths=1500).run()
    assert not results.manifest["checks"]["target_error"]["passed"]


@pytest.mark.parametrize("settings", [{"max_paths": 4096}, {"target_error": 0.01, "max_paths": 32}])
def test_a_maximum_that_cannot_take_effect_is_refused(settings):
    with pytest.raises(xvacube.InputError, match="max_paths"):
        BOOK.simulation(**settings).run()
