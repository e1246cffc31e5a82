"""Thresholds that step with a party's credit, written like `AA:5e6;A:1e6` or `0.05:1e6;0.1:0`."""

from collections.abc import Callable

from xvacube.data.tables.fields import BadValue, intensity, parse_amount

Steps = tuple[tuple[float, float], ...]
"""(level, threshold) pairs, from the best credit to the worst."""

_SCALE = (
    "AAA Aaa, AA+ Aa1, AA Aa2, AA- Aa3, A+ A1, A A2, A- A3, BBB+ Baa1, BBB Baa2, BBB- Baa3, "
    "BB+ Ba1, BB Ba2, BB- Ba3, B+ B1, B B2, B- B3, CCC+ Caa1, CCC Caa2, CCC- Caa3, CC Ca, C, "
    "D SD RD"
)
_NOTCHES = {
    name.upper(): notch for notch, names in enumerate(_SCALE.split(",")) for name in names.split()
}
_HIGHEST_HAZARD = 1.0


def parse_rating(text: str) -> int:
    """The notches below AAA of an S&P, Fitch or Moody's long-term rating."""
    if text.upper() not in _NOTCHES:
        raise BadValue(f"'{text}' is not a rating", "Write it like AA-, BBB or Baa1")
    return _NOTCHES[text.upper()]


def rating_steps(text: str) -> Steps:
    """Each threshold holds at its rating or better."""
    return _steps(text, parse_rating, "AA:5e6;A:1e6;BBB:0")


def hazard_steps(text: str) -> Steps:
    """Each threshold holds once the hazard rate has reached its level."""
    return _steps(text, intensity(_HIGHEST_HAZARD), "0.05:1e6;0.1:0") if text else ()


def threshold_for(rating: str, steps: Steps) -> float:
    """The threshold of a party so rated. Below the last step it is zero."""
    notch = parse_rating(rating)
    return next((threshold for level, threshold in steps if notch <= level), 0.0)


def _steps(text: str, parse_level: Callable[[str], float], example: str) -> Steps:
    steps: dict[float, float] = {}
    for step in text.split(";"):
        name, colon, amount = (part.strip() for part in step.partition(":"))
        if not colon:
            raise BadValue(f"'{name}' is not level:threshold", f"Write the steps like {example}")
        if (level := parse_level(name)) in steps:
            raise BadValue(f"the level of '{name}' is given twice", "Keep one of them")
        steps[level] = parse_amount(amount)
    return tuple(sorted(steps.items()))
