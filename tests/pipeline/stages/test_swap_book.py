"""Twenty swaps in two netting sets: against ORE 1.8.17, and margined against a prototype.

The tolerances cover the other engine's noise too. ORE takes a fixing between two grid dates
from the later one, which adds up to 0.6% to its CVA.
"""

import pytest

from tests import books
from tests.books import Book, in_set, margin, swap

SWAPS = [  # set, millions, start, maturity, direction, fixed rate, ORE's value
    ("A", 2, "2027-06-30", "2039-06-30", "receiver", 0.0323, 47389.250),
    ("B", 1, "2027-06-30", "2039-06-30", "receiver", 0.0329, 29591.531),
    ("A", 10, "2026-12-30", "2029-12-30", "payer", 0.0184, 190467.310),
    ("B", 15, "2026-06-30", "2029-06-30", "receiver", 0.0213, -112466.854),
    ("A", 25, "2026-06-30", "2029-06-30", "receiver", 0.0201, -273499.701),
    ("B", 15, "2026-06-30", "2033-06-30", "receiver", 0.0218, -486288.660),
    ("A", 2, "2026-06-30", "2028-06-30", "payer", 0.0195, 10660.737),
    ("B", 5, "2026-06-30", "2028-06-30", "receiver", 0.0182, -39242.960),
    ("A", 15, "2026-06-30", "2038-06-30", "payer", 0.027, 269142.429),
    ("B", 2, "2026-06-30", "2031-06-30", "payer", 0.0266, -12653.191),
    ("A", 15, "2026-06-30", "2028-06-30", "receiver", 0.0254, 91477.374),
    ("B", 5, "2026-06-30", "2029-06-30", "receiver", 0.025, 15578.265),
    ("A", 10, "2026-06-30", "2038-06-30", "payer", 0.0271, 169306.354),
    ("B", 1, "2026-06-30", "2033-06-30", "payer", 0.0302, -20855.845),
    ("A", 1, "2026-12-30", "2033-12-30", "payer", 0.0243, 21535.746),
    ("B", 2, "2026-12-30", "2029-12-30", "payer", 0.0225, 14876.108),
    ("A", 1, "2026-06-30", "2040-06-30", "receiver", 0.0332, 45674.396),
    ("B", 10, "2027-06-30", "2039-06-30", "payer", 0.0284, 146352.618),
    ("A", 10, "2027-06-30", "2030-06-30", "receiver", 0.0193, -196680.296),
    ("B", 1, "2026-06-30", "2028-06-30", "payer", 0.0231, -1643.173),
]
TRADES = [
    swap(
        f"S{k}",
        end,
        netting_set=name,
        notional=size * 1e6,
        start=start,
        direction=side,
        fixed_rate=rate,
    )
    for k, (name, size, start, end, side, rate, _) in enumerate(SWAPS)
]
BAND = {"theirs": 250e3, "ours": 250e3, "mta": 50e3, "mpor_days": 14}


def margined(**terms):
    names = {f"MARGINED_{name}": name for name in "AB"}
    trades = [
        trade
        for copy, name in names.items()
        for trade in in_set(copy, [t for t in TRADES if t["netting_set"] == name])
    ]
    book = Book(trades, [margin(name, **terms) for name in names])
    return book.simulation(paths=16384, flows_on_date="paid")


def assert_figures(results, expected):
    for (name, column), (value, tolerance) in expected.items():
        found = books.xva(results).loc[name, column]
        assert found == pytest.approx(value, abs=tolerance), (name, column)


@pytest.fixture(scope="module")
def quarterly():
    book = margined(**BAND)
    return book.but(trades=[*book.trades, *TRADES]).simulation(grid="3M:14Y").run()


def test_values_are_ores(quarterly):
    found = books.npv(quarterly)[[trade["trade_id"] for trade in TRADES]]
    assert found.tolist() == pytest.approx([row[-1] for row in SWAPS], abs=0.01)


def test_cva_and_dva_are_those_of_ores_classic_engine(quarterly):
    expected = {
        ("A", "cva"): (91799.28, 1100),
        ("A", "dva"): (23412.29, 280),
        ("B", "cva"): (19497.36, 230),
        ("B", "dva"): (14298.79, 170),
    }
    assert_figures(quarterly, expected)


@pytest.mark.parametrize(
    ("name", "day", "epe", "ene"),
    [
        ("A", "2027-06-30", (563423.96, 13000), (216452.44, 5500)),
        ("A", "2029-06-30", (1081070.81, 21000), (483893.98, 9600)),
        ("A", "2031-06-30", (1121167.34, 22000), (455035.36, 9100)),
        ("A", "2034-06-30", (701588.64, 15000), (326362.12, 7200)),
        ("B", "2027-06-30", (0.89, 1500), (514618.45, 9800)),
        ("B", "2029-06-30", (31982.19, 2000), (232721.81, 5600)),
        ("B", "2031-06-30", (165517.18, 4000), (189714.64, 4900)),
        ("B", "2034-06-30", (329116.41, 6500), (190664.25, 4900)),
    ],
)
def test_exposure_is_that_of_ores_classic_engine(quarterly, name, day, epe, ene):
    found = books.profile(quarterly, name).loc[day]
    assert found["discounted_epe"] == pytest.approx(epe[0], abs=epe[1])
    assert found["discounted_ene"] == pytest.approx(ene[0], abs=ene[1])


def test_a_grid_far_coarser_than_the_margin_period_is_the_only_warning(quarterly):
    (warning,) = quarterly.warnings
    assert "margin period" in warning
    assert "MARGINED_A" in warning


def test_margined_figures_are_the_prototypes_on_the_same_grid(quarterly):
    expected = {
        ("MARGINED_A", "cva"): (19928.23, 300),
        ("MARGINED_A", "dva"): (6749.81, 100),
        ("MARGINED_B", "cva"): (10211.04, 150),
        ("MARGINED_B", "dva"): (8037.01, 120),
    }
    assert_figures(quarterly, expected)


@pytest.mark.slow
def test_a_step_of_one_margin_period_gives_the_prototypes_daily_figures():
    expected = {
        ("MARGINED_A", "cva"): (20293.79, 410),
        ("MARGINED_A", "dva"): (6326.18, 130),
        ("MARGINED_B", "cva"): (10073.80, 200),
        ("MARGINED_B", "dva"): (8653.36, 170),
    }
    assert_figures(margined(**BAND).simulation(grid="2W:14Y").run(), expected)


def test_the_default_grid_gives_the_prototypes_daily_figures_under_full_margin():
    expected = {
        ("MARGINED_A", "cva"): (7291.42, 290),
        ("MARGINED_A", "dva"): (3883.31, 160),
        ("MARGINED_B", "cva"): (2511.43, 100),
        ("MARGINED_B", "dva"): (1218.21, 49),
    }
    assert_figures(margined(mpor_days=14).simulation(paths=2048).run(), expected)
