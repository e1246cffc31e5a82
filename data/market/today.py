"""The curves and prices that a book uses, built from a snapshot's quotes."""

from collections.abc import Iterable, Mapping

from xvacube.data.market.credit_curves import build_credit
from xvacube.data.market.factors import InUse
from xvacube.data.market.futures_curves import build_commodities
from xvacube.data.market.inflation_curves import build_inflation
from xvacube.data.market.prices import build_equities
from xvacube.data.market.quoted_curves import QuotedCurves
from xvacube.data.market.snapshot import Snapshot
from xvacube.data.settings.schema import Settings
from xvacube.pricing.market.today import Fixings, Market


def build_market(
    snapshot: Snapshot,
    settings: Settings,
    used: InUse,
    parties: Iterable[str],
    fixings: Mapping[str, Fixings],
) -> Market:
    """The market of the factors in use, the bank and the other names."""
    reporting = settings.currency
    base = reporting or min(used.currencies, default="")  # any one shows which pairs are missing
    wanted = {base, *used.currencies} - {""}
    quoted = QuotedCurves(snapshot, base, wanted, settings.conventions, fixings)
    names = dict.fromkeys(filter(None, [settings.bank, *parties]))
    return Market(
        valuation_date=snapshot.day,
        curves=quoted.curves,
        credit=build_credit(snapshot, names, quoted.curves.get(reporting)),
        fixings=fixings,
        fx=quoted.fx,
        equities=build_equities(snapshot, used.underlyings),
        inflation=build_inflation(snapshot, used.price_indices, fixings, settings.conventions),
        commodities=build_commodities(snapshot, used.commodities),
    )
