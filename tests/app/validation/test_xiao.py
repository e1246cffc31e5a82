"""Xiao's (2018) figures, and those of an independent prototype under four hazard models."""

import re
from dataclasses import replace

import pytest

from xvacube.pricing.cds.deal import DealError, Name
from xvacube.pricing.cds.joint_bernoulli import JointBernoulli
from xvacube.validation import xiao

pytestmark = pytest.mark.slow

KEYS = ("bank_counterparty", "bank_reference", "counterparty_reference", "comrelation")
CASES = [(None, None), *((q, None) for q in range(4)), *((None, q) for q in range(4)), (1, 0)]
PUBLISHED = (2700, 2703, 2708, 2713, 2717, 2695, 2687, 2680, 2672, 2703)
FITTED_STARTS = (0.01099137, 0.03612604, 0.06138109, 0.08674434)
# In units of 1e-8 above 0.027: the ten cases, then the four keys under full collateral.
PROTOTYPE = {
    "shifted": (-123, 3422, 8626, 13794, 18928, -5534, -13327, -21058, -28727, 3192,
                -123, -426075, -270054, 2752),
    "curves": (0, 2805, 6898, 10984, 15063, -4675, -11361, -18007, -24616, 2208,
               0, -427733, -271088, 2885),
    "cir": (-116, 3907, 9762, 15580, 21358, -5364, -12938, -20449, -27894, 4499,
            -116, -427033, -271437, 2773),
    "mean cir": (0, 3424, 8386, 13337, 18276, -4650, -11327, -17958, -24539, 3724,
                 0, -428729, -272500, 2900),
}  # fmt: skip
SLOPES = {
    "shifted": (-0.0718, -1.1315, -53.2297, -14.1721),
    "curves": (-0.0712, -0.9672, -53.5436, -14.2204),
    "cir": (-0.0474, -1.2679, -53.4794, -14.2535),
    "mean cir": (-0.0468, -1.1547, -53.7742, -14.3047),
}


class MeanHazard(Name):
    """Has the survival curve of a CIR name, with nothing random."""

    def __init__(self, name):
        super().__init__(name.recovery)
        object.__setattr__(self, "random", name)

    def integrated_shift(self, times):
        return -self.random.cir.log_bond(times)


def case(hazards, buyer=1, seller=0):
    deal = xiao.deal(buyer, seller)
    if hazards == "shifted":
        return deal
    if hazards == "curves":
        return replace(deal, reference=replace(deal.reference, cir=None))

    def fitted(quality):
        return Name(
            0.6, xiao.process(quality).model_copy(update={"initial": FITTED_STARTS[quality]})
        )

    bank, other = (Name(0.6) if q is None else MeanHazard(fitted(q)) for q in (buyer, seller))
    reference = fitted(2) if hazards == "cir" else MeanHazard(fitted(2))
    return replace(deal, bank=bank, counterparty=other, reference=reference)


def model(key, strength, **keys):
    dependence = {key: strength} if key == "comrelation" else {"correlations": {key: strength}}
    return JointBernoulli(**dependence, **keys)


@pytest.mark.parametrize("hazards", PROTOTYPE)
def test_spreads(hazards):
    plain = [JointBernoulli(joint_recovery=0).price(case(hazards, *c)).fair_spread for c in CASES]
    margined = [
        model(key, strength, margin="continuous").price(case(hazards)).fair_spread
        for key, strength in zip(KEYS, (0.2, 0.2, 0.2, 0.002), strict=True)
    ]
    expected = [0.027 + 1e-8 * figure for figure in PROTOTYPE[hazards]]
    on_grid = hazards in ("shifted", "cir")
    assert plain + margined == pytest.approx(expected, abs=2e-6 if on_grid else 1e-7)
    tolerance = 2.5e-5 if hazards == "shifted" else 5e-5
    assert plain == pytest.approx([1e-5 * figure for figure in PUBLISHED], abs=tolerance)
    in_order = [*plain[8:4:-1], *plain[:5]]
    assert in_order == sorted(in_order)


@pytest.mark.parametrize("hazards", SLOPES)
def test_slopes(hazards):
    slopes = [xiao.slope(key, case(hazards)) for key in KEYS]
    assert slopes == pytest.approx(SLOPES[hazards], rel=2e-3, abs=2e-3)
    assert slopes[2] < slopes[3] < slopes[1] < slopes[0] < 0


def test_collateral_can_enlarge_wrong_way_risk():
    margined = model(KEYS[2], 0.2, margin="continuous").price(case("curves"))
    plain = model(KEYS[2], 0.2, joint_recovery=0.5).price(case("curves"))
    assert margined.risky_value == pytest.approx(-0.01125837, abs=1e-7)
    assert plain.fair_spread == pytest.approx(0.02595111, abs=1e-7)


@pytest.mark.parametrize(
    ("key", "low", "high"),
    [
        (KEYS[0], -5e-3, 0.54),
        (KEYS[1], -0.012, 0.76),
        (KEYS[2], -6e-3, 0.41),
        (KEYS[3], -5e-5, 33e-4),
    ],
)
def test_an_impossible_dependence_is_refused_with_a_range_that_can_be_used(key, low, high):
    deal = case("curves")
    with pytest.raises(DealError) as refusal:
        model(key, 0.9).price(deal)
    assert refusal.value.args[0].endswith(key)
    ends = [float(end) for end in re.search(r"\[(.*), (.*)\]", refusal.value.args[1]).groups()]
    assert ends[0] == pytest.approx(low, rel=0.1)
    assert ends[1] == pytest.approx(high, rel=0.02)
    for end in ends:
        assert not model(key, end, joint_recovery=0.5).price(deal).warnings
        with pytest.raises(DealError):
            model(key, 1.002 * end).price(deal)
    allowed = model(key, 0.9, allow_negative_probabilities=True).price(deal)
    assert "not prices" in allowed.warnings[0]


def test_the_report_explains_each_figure_that_does_not_reproduce():
    rows = list(xiao.PAPER.rows())
    assert all(bool(row.reason) == (row.verdict != "reproduced") for row in rows)
    (missed,) = (row for row in rows if row.reason and row.table != "Table 1")
    assert -1.5 < missed.computed < -0.5
    prototype = (4258, 4369, 4534, 4853, 5156, 5442, 5969, 6858, 7562, 8357, 9207)
    prototype += (6858, 16832, 26791, 36752)
    assert [1e6 * row.computed for row in rows[:15]] == pytest.approx(prototype, abs=1)
