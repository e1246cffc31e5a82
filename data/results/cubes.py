"""Every stored cube, declared once: its group, dimensions, unit and meaning."""

from dataclasses import dataclass

MONEY = "currency"
"""The unit that stands for the reporting currency."""
_RATIO = "1"
_BY_SET = "netting_set date path"
_BY_TRADE = "trade date path"
_BY_DEFAULTER = "netting_set defaulter date path"


@dataclass(frozen=True)
class Cube:
    """A float32 array of a group of the store. `dimensions` are separated by spaces."""

    group: str
    name: str
    dimensions: str
    unit: str
    meaning: str

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.dimensions.split())

    @property
    def repetitive(self) -> bool:
        """Whether it has few distinct numbers: a share of a bucket's days is mostly 0 or 1."""
        return self.name.endswith("_share")

    @property
    def path(self) -> str:
        """Its place in the store."""
        return f"{self.group}/{self.name}"


def _group(group: str, dimensions: str, unit: str, **meanings: str) -> list[Cube]:
    return [Cube(group, name, dimensions, unit, meaning) for name, meaning in meanings.items()]


_VALUES = {
    "value": "risk-free value",
    "cashflow": "flows of the bucket that starts on the date, discounted to it",
}
_EXPOSURES = {
    "positive": "mean of D max(E, 0) over the days of the bucket that ends on the date",
    "negative": "mean of D max(-E, 0) over the days of the bucket that ends on the date",
}
_EXCESSES = {
    "excess_posted": "the part of positive that is collateral posted in excess of the debt",
    "excess_held": "the part of negative that is collateral held in excess of the claim",
}
_FUNDING = {
    "borrowed": "bucket mean of D times what the bank borrows to carry the set",
    "lent": "bucket mean of D times what the set lends the bank",
}
_POSITIVE_SHARE = "share of the bucket's days on which E is positive"

_DECLARED = [
    *_group("scenarios", "date path", _RATIO, discount="discount factor along the path"),
    *_group(
        "scenarios",
        "foreign_currency date path",
        _RATIO,
        foreign_discount="the same at a foreign short rate",
    ),
    *_group(
        "scenarios",
        "factor date path",
        "",
        state="a rates model's state, an exchange rate or a share price",
    ),
    *_group(
        "scenarios", "name date", _RATIO, survival="survival probability on the market's curve"
    ),
    *_group(
        "scenarios",
        "stochastic_name grid_date path",
        _RATIO,
        cumulative_hazard="minus the log of path survival",
    ),
    *_group("cashflows", "observation path", "", fixing="a series on a day that a flow is fixed"),
    *_group("netting", _BY_SET, MONEY, **_VALUES),
    *_group(
        "netting",
        "netting_set date",
        MONEY,
        expected_cashflow="mean cashflow",
        expected_cashflow_se="standard error of the mean cashflow",
    ),
    *_group(
        "margin",
        _BY_SET,
        MONEY,
        collateral="collateral held by the bank; negative if posted",
        unpaid_flows="flows due to the bank inside the margin period and not paid",
        **_EXCESSES,
        held="bucket mean of D times the variation margin that the bank holds",
        posted="bucket mean of D times the variation margin that the bank has posted",
        **_FUNDING,
    ),
    *_group(
        "margin",
        _BY_SET,
        _RATIO,
        negative_share="share of the bucket's days on which E is negative",
    ),
    *_group("exposure", _BY_SET, MONEY, **_EXPOSURES),
    *_group("exposure", _BY_SET, _RATIO, positive_share=_POSITIVE_SHARE),
    *_group(
        "exposure",
        "netting_set day",
        MONEY,
        discounted_epe="mean of D max(E, 0) on every day",
        discounted_ene="mean of D max(-E, 0) on every day",
    ),
    *_group("unnetted", _BY_TRADE, MONEY, **_VALUES, **_EXPOSURES),
    *_group("unnetted", _BY_TRADE, _RATIO, positive_share=_POSITIVE_SHARE),
    *_group("first_default", _BY_DEFAULTER, MONEY, **_EXPOSURES, **_EXCESSES),
    *_group("first_default", _BY_SET, MONEY, **_FUNDING),
    *_group("valuation", _BY_SET, MONEY, risky_value="risky value, by regression"),
    *_group(
        "marginals",
        "slope_row date path",
        _RATIO,
        slope="the bilateral CVA's, in a position; kept only until the trades have their shares",
    ),
    *_group(
        "loss_weights",
        "netting_set loss_weight date path",
        "",
        weight="the bilateral CVA's, on a loss; kept only while sensitivities are taken",
    ),
]

CUBES = {(cube.group, cube.name): cube for cube in _DECLARED}
"""By group and name."""
