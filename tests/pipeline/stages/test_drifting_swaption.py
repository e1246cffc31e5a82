"""A swaption that a real-world drift takes deep into the money is its swap, or is refused."""

import pytest

import xvacube
from tests import books
from tests.books import Book, hull_white, swap

SWAP = swap("SWAP", "2041-06-30", start="2036-06-30", fixed_rate=0.001)
TERMS = {"position": "buy", "exercise": "european", "settlement": "physical"}
BOOK = (
    Book([SWAP, SWAP | TERMS | {"trade_id": "OPTION", "netting_set": "OPTION", "type": "swaption"}])
    .simulation(grid="1Y:15Y", paths=256)
    .valuation(exposure_measure="real-world")
)


def test_within_the_tables_it_has_the_swaps_exposure():
    results = BOOK.but(models={"rates.EUR": hull_white() | {"drift": 0.008}}).run()
    option, plain = (books.profile(results, name).loc["2035-06-30"] for name in ("OPTION", "SWAP"))
    for figure in ("ee", "pfe"):
        assert option[figure] == pytest.approx(plain[figure], rel=1e-3)


@pytest.mark.parametrize("model", [hull_white(), {"model": "deterministic"}])
@pytest.mark.parametrize("drift", [0.02, -0.02])
def test_beyond_them_it_is_refused(model, drift):
    book = BOOK.but(models={"rates.EUR": model | {"drift": drift}})
    with pytest.raises(xvacube.InputError, match=r"drift of rates:EUR is too large .* swaption"):
        xvacube.check(**book.arguments())
    assert xvacube.check(**book.but(trades=[SWAP]).arguments()).trades == 1
