"""The fair spreads of Durand and Rutkowski (2012), tables 1 to 5, on their tree."""

import csv
import math
from collections.abc import Iterator, Mapping
from importlib.resources import files

from xvacube.pricing.cds.contagion import Contagion
from xvacube.pricing.cds.deal import CdsValuation, Contract, Deal, Name
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.validation.paper import Paper, Row

_CONVENTIONS = ("a", "a'", "b", "c", "c'")
_RISK_FREE = (("Table 1", 0.95, 0.0550386), ("Table 2", 0.8, 0.4356549))
_PREMIUM_LEFT_OUT = (
    "The paper's equation 20 gives less. Its figure is matched within 1.3% if the risky "
    "replacement contracts pay no premium, which suggests that its code left that leg out."
)


def _price(survival: float, recovery: float, **keys: object) -> CdsValuation:
    deal = Deal(
        DiscountCurve.from_zero_rates([1.0], [0.0]),
        Contract(side=1, maturity=3.0, spread=0.0),
        bank=Name(),
        counterparty=Name(recovery),
        reference=Name(0.45),
    )
    keys |= {"base_hazard": -math.log(survival), "method": "tree"}
    return Contagion.model_validate(keys).price(deal)


def _spread_row(line: Mapping[str, str], convention: str) -> Row:
    survival, recovery, rank = float(line["survival"]), float(line["recovery"]), int(line["rank"])
    last_rank, published = line["last_rank"], float(line[convention])
    priced = _price(survival, recovery, convention=convention, rank=rank, last_rank=last_rank)
    risk_free_mark = convention == "a" or (rank == 1 and convention != "a'")
    relative = 0.001 if risk_free_mark and survival == 0.8 else 0.005
    tolerance = relative * published
    return Row(
        f"Table {line['table']}",
        f"Fair spread under {convention}, recovery {recovery:.0%}, rank {rank} {last_rank}",
        published,
        priced.fair_spread,
        tolerance,
        _PREMIUM_LEFT_OUT if published - priced.fair_spread > tolerance else "",
    )


def _rows() -> Iterator[Row]:
    for table, survival, published in _RISK_FREE:
        computed = _price(survival, 0.0).risk_free_spread
        yield Row(table, "Risk-free spread", published, computed, 0.01 * published)
    spreads = files("xvacube.validation") / "durand_spreads.csv"
    for line in csv.DictReader(spreads.read_text(encoding="utf-8").splitlines()):
        yield from (_spread_row(line, name) for name in _CONVENTIONS if line[name])


PAPER = Paper(
    key="durand",
    citation="Durand and Rutkowski (2012)",
    conventions=(
        "The ten systemic names include the reference, so there are nine others.",
        'A "150 percent increase" multiplies every hazard by 1.5.',
        "The tree has 144 steps, with at most one default and a whole step's premium in each.",
        "The risk-free contract has no parties, so their defaults cause no contagion in it.",
        "The counterparty's default raises the hazards in the mark under convention a too.",
        "The counterparty recovers 40% in table 5.",
        "No figure is matched to its seven digits: the tolerances are 0.1% to 1% of the figure.",
        "The range columns are left out, as they derive from spreads that do not reproduce.",
    ),
    rows=lambda: sorted(_rows(), key=lambda row: row.table),
)
