"""The second leg of a trade, whose columns are the first leg's behind `other_`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from xvacube.pricing.dates.conventions import CONVENTION_KEYS
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.product import TermsError, Trades

_Built = TypeVar("_Built")


class OtherLeg:
    """Declares the `other_` twins of some columns and convention keys, and reads them."""

    def __init__(self, columns: Sequence[Column], keys: Sequence[str]) -> None:
        twins = (
            *columns,
            *(Column(key, "text", False, parse=CONVENTION_KEYS[key]) for key in keys),
        )
        self._names = {column.name: f"other_{column.name}" for column in twins}
        self.columns = tuple(
            replace(column, name=self._names[column.name], synonyms=()) for column in twins
        )

    def read(self, trades: Trades, build: Callable[[Trades], _Built]) -> _Built:
        """Call `build` as if the twins were the first leg's. What it reports names the twins."""
        twins = {name: trades.terms[twin] for name, twin in self._names.items()}
        other = replace(trades, terms={**trades.terms, **twins}, faults=[], cautions=[])
        try:
            built = build(other)
        except TermsError as error:
            column, *explanation = error.args
            raise TermsError(self._names.get(column, column), *explanation) from error
        for found, kept in ((other.faults, trades.faults), (other.cautions, trades.cautions)):
            kept.extend(replace(f, column=self._names.get(f.column, f.column)) for f in found)
        return built
