"""Tables 2 to 4 of Lee (2018) from implied curves, and tables 5 to 8 in kind."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from distributed import Client
from scipy.optimize import brentq

from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.validation.lee_books import TODAY, bond_book, equity_swap_book, margin_book
from xvacube.validation.paper import Paper, Row

_RECOVERY = 0.7
_VALUE_ROUNDING = 1.1e-6
"""Half a printed digit in the figure, and as much in the value that implies the hazard."""
_GAP_ROUNDING = 2e-4
"""In percent: the gap moves with the hazard, which is implied to 1 part in 1,000."""
_THRESHOLDS = (10e6, 15e6, 20e6)
_UNMARGINED_CVA = 22_059.30
_MARGINED_CVA = {
    ("Table 5", "B"): (19_550.91, 20_528.65, 21_368.44),
    ("Table 6", "A"): (28_283.64, 25_608.92, 23_979.11),
    ("Table 7", "A and B"): (25_752.98, 22_448.45, 23_288.24),
}
_WRONG_WAY_CVA = {0.0: 165.15, -0.5: 205.95, -1.0: 236.99}
_AN_INPUT = "A curve is implied from this figure, so agreement proves nothing."
_FLAT_CURVES = "It depends on the shapes of his curves, which are not published. Ours are flat."
_IN_KIND = "His trades and market are not published, so this is for a book of our own."
_LARGER_RISE = (
    "Our rise is three to four times his, and only its direction is confirmed. Its size depends on "
    "two things that he does not publish, and that we have not fitted. It is about proportional to "
    "the volatility of B's hazard, here 0.1 on a level of 2%. It also grows with the DVA that is "
    "netted from the bilateral figure, which the correlation leaves alone: ours is over half of "
    "the CVA. The shapes differ too. His second step is smaller than his first and ours is larger, "
    "and the paper gives too little to say why."
)


@dataclass(frozen=True)
class _Bond:
    """A published table. `gap` is 1 - discrete CVA / continuous CVA, in percent."""

    table: str
    half_years: int
    coupon: float
    grid: str
    risk_free: float
    continuous: float
    discrete: float
    discrete_cva: float
    gap: float

    @property
    def dates(self) -> list[date]:
        halves = range(1, self.half_years + 1)
        return [date(TODAY.year + n // 2, 12 if n % 2 else 6, TODAY.day) for n in halves]

    def flat_yield(self, value: float) -> float:
        times = np.array([(day - TODAY).days for day in self.dates]) / DAYS_PER_YEAR
        flows = np.full(len(times), self.coupon / 2)
        flows[-1] += 1.0
        return float(brentq(lambda y: flows @ np.exp(-y * times) - value, 0.0, 1.0, xtol=1e-15))


_BONDS = (
    _Bond("Table 2", 1, 0.0, "6M:1Y", 0.998168, 0.997026, 0.997028, 0.001140, 0.1334),
    _Bond("Table 3", 2, 0.0, "1Y:1Y", 0.995693, 0.993422, 0.993428, 0.002265, 0.2658),
    _Bond("Table 4", 20, 0.04, "6M:10Y", 1.122892, 1.032344, 1.032901, 0.089990, 0.6153),
)


def _bond_rows(bond: _Bond, client: Client) -> Iterator[Row]:
    rate = bond.flat_yield(bond.risk_free)
    hazard = (bond.flat_yield(bond.continuous) - rate) / (1.0 - _RECOVERY)
    terms = {"maturity": str(bond.dates[-1]), "fixed_rate": bond.coupon}

    def values(model: str) -> tuple[float, float]:
        run = {"simulation.grid": bond.grid, "valuation.default_model": model}
        figures = bond_book(terms, rate, (hazard, _RECOVERY), run).figures(client)
        return float(figures["risk_free_value"]["bond"]), float(figures["bilateral_cva"]["bond"])

    (risk_free, continuous_cva), (_, cva) = values("continuous"), values("discrete")
    for figure, published, computed in (
        ("Risk-free value", bond.risk_free, risk_free),
        ("Risky value, continuous default", bond.continuous, risk_free - continuous_cva),
    ):
        yield Row(bond.table, figure, published, computed, None, _AN_INPUT)
    for figure, published, computed, tolerance in (
        ("Risky value, discrete default", bond.discrete, risk_free - cva, _VALUE_ROUNDING),
        ("CVA, discrete default", bond.discrete_cva, cva, 1.5 * _VALUE_ROUNDING),
        ("Difference of CVA, %", bond.gap, 100 * (1 - cva / continuous_cva), _GAP_ROUNDING),
    ):
        if bond.coupon:
            yield Row(bond.table, figure, published, computed, None, _FLAT_CURVES)
        else:
            yield Row(bond.table, figure, published, computed, tolerance)


def _margin_rows(client: Client) -> Iterator[Row]:
    thresholds = {
        f"{who} {h:.0f}": (h if "A" in who else None, h if "B" in who else None)
        for _, who in _MARGINED_CVA
        for h in _THRESHOLDS
    }
    cva = margin_book(thresholds).figures(client)["bilateral_cva"]
    for (table, who), margined in _MARGINED_CVA.items():
        published = [*margined, _UNMARGINED_CVA]
        computed = [*(float(cva[f"{who} {h:.0f}"]) for h in _THRESHOLDS), float(cva["open"])]
        labels = [*(f"{(h + 1e5) / 1e6:g} million" for h in _THRESHOLDS), "infinite"]
        for label, his, ours in zip(labels, published, computed, strict=True):
            yield Row(table, f"CVA, threshold of {who} {label}", his, ours, None, _IN_KIND)
        if who in ("A", "B"):
            yield _direction(table, "the threshold rises", published, computed)


def _wrong_way_rows(client: Client) -> Iterator[Row]:
    runs = {rho: equity_swap_book(rho).figures(client) for rho in _WRONG_WAY_CVA}
    net = {rho: float(run["bilateral_cva"]["swap"]) for rho, run in runs.items()}
    gross = {rho: float(run["cva"]["swap"]) for rho, run in runs.items()}
    for rho, published in _WRONG_WAY_CVA.items():
        yield Row("Table 8", f"CVA, correlation {rho:.0%}", published, net[rho], None, _IN_KIND)
    yield _direction(
        "Table 8", "the correlation falls", [*_WRONG_WAY_CVA.values()], [*net.values()]
    )
    for rho in filter(None, _WRONG_WAY_CVA):
        his, ours, alone = (100 * (cva[rho] / cva[0.0] - 1) for cva in (_WRONG_WAY_CVA, net, gross))
        figure = f"Rise of the CVA at {rho:.0%}"
        yield Row("Table 8", f"{figure}, in %", round(his, 1), ours, None, _LARGER_RISE)
        yield Row("Table 8", f"{figure}, before A's DVA, in %", None, alone, None, _LARGER_RISE)


def _direction(table: str, cause: str, his: Sequence[float], ours: Sequence[float]) -> Row:
    published, computed = (float(np.sign(np.diff(cva)).mean()) for cva in (his, ours))
    figure = f"Direction of the CVA as {cause} (1: always up, -1: always down)"
    return Row(table, figure, published, computed, 0.0)


def _rows() -> list[Row]:
    with open_cluster(ClusterChoice(workers=1), 0) as client:
        bonds = [row for bond in _BONDS for row in _bond_rows(bond, client)]
        return [*bonds, *_margin_rows(client), *_wrong_way_rows(client)]


PAPER = Paper(
    key="lee",
    citation="Lee (2018)",
    conventions=(
        "His curves are not published. In tables 2 to 4 a flat rate is implied from the risk-free "
        "value, and a flat hazard from the risky value under continuous default.",
        "Under discrete default a bond's issuer can fail only on a payment date.",
        "Tables 5 to 7 use two swaps, an FX forward and an equity forward of our own, under his "
        "kinds of model, on 2,048 paths and a two-week grid. Only directions can be compared.",
        "A threshold of 10.1 million is read as 10 million plus a minimum transfer of 0.1 million.",
        "Table 7 has no direction to compare: the two thresholds pull opposite ways.",
        "Table 8 is the bilateral CVA, as its title says. Its correlation is read as that of the "
        "share's price with B's hazard rate. Party A pays the share's return, so that a negative "
        "correlation is wrong-way. Our swap is three years long, on a share of 25% volatility.",
    ),
    rows=_rows,
)
