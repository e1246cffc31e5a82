"""Day counts: their spellings, and QuantLib's objects for them."""

import QuantLib as ql

from xvacube.pricing.dates.spellings import Spellings

ICMA = "ACT/ACT ICMA"
"""Measures a period against its regular coupon period, so it needs a schedule."""
THIRTY_E_ISDA = "30E/360 ISDA"
"""Treats the end of February differently when it is the maturity."""
BUSINESS_252 = "BUS/252"
"""Brazil's business days, from the first of a period up to but without its last."""

_DAY_COUNTS: dict[str, tuple[ql.DayCounter, str]] = {
    "ACT/360": (ql.Actual360(), "A360|Actual/360"),
    "ACT/365F": (
        ql.Actual365Fixed(),
        "A365|A365F|ACT/365|ACT/365 Fixed|Actual/365|Actual/365F|Actual/365 Fixed",
    ),
    "30/360": (
        ql.Thirty360(ql.Thirty360.BondBasis),
        "T360|Thirty360|30/360 Bond Basis|Bond Basis|30A/360|360/360",
    ),
    "30/360 US": (ql.Thirty360(ql.Thirty360.USA), "30U/360|30US/360|ACT/nACT"),
    "30E/360": (
        ql.Thirty360(ql.Thirty360.European),
        "30E/360 Eurobond Basis|Eurobond Basis|30/360 ICMA|30E/360 ICMA|30/360 AIBD (Euro)",
    ),
    THIRTY_E_ISDA: (ql.Thirty360(ql.Thirty360.ISDA), "30/360 German|30E/360 German|30E/360E"),
    "ACT/ACT ISDA": (
        ql.ActualActual(ql.ActualActual.ISDA),
        "ACT|ACT/ACT|Actual/Actual|Actual/Actual ISDA",
    ),
    ICMA: (
        ql.ActualActual(ql.ActualActual.ISMA),
        "ACT/ACT ISMA|ACT/ACT Bond|Actual/Actual ICMA|Actual/Actual ISMA|Actual/Actual Bond",
    ),
    "ACT/ACT AFB": (ql.ActualActual(ql.ActualActual.AFB), "Actual/Actual AFB"),
    "NL/365": (
        ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
        "ACT/365 NL|Actual/365 No Leap|Actual/365 JGB",
    ),
    BUSINESS_252: (ql.Business252(), "Business/252|Business252|BU/252|DU/252"),
}
DAY_COUNT_NAMES = Spellings("day count", {name: row[1] for name, row in _DAY_COUNTS.items()})


def quantlib_day_count(name: str) -> ql.DayCounter:
    """The day counter that a name stands for."""
    return _DAY_COUNTS[DAY_COUNT_NAMES.parse(name)][0]
