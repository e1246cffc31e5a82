"""How forward points and cross-currency basis swaps tie currencies to each other."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from xvacube.data.market.rate_curves import Rows, discounting_curve, link_name


@dataclass(frozen=True)
class CurrencyLinks:
    """Each linked currency's basis follows from that of its `parents`, nearest the root first.

    One that has no discount curve takes it from the link to its `donors`. `spare` has the links
    that would close a loop.
    """

    parents: dict[str, str]
    donors: dict[str, str]
    spare: list[str]

    @classmethod
    def among(cls, quoted: Mapping[str, Rows], reporting: str) -> Self:
        """By the shortest chain from the reporting currency, or with none from the dollar."""
        links = sorted(name for name in quoted if "/" in name)
        linked = sorted({currency for link in links for currency in link.split("/")})
        parents, reached = dict[str, str](), list[str]()
        for root in (reporting, "USD", *linked):
            tree = [] if root in reached else [root]
            for known in tree:
                for other in linked:
                    if other not in tree and link_name(known, other) in quoted:
                        parents[other] = known
                        tree.append(other)
            reached += tree
        donors = dict[str, str]()
        curved = {currency for currency in linked if discounting_curve(currency, quoted)}
        steps = [*parents.items(), *((parent, child) for child, parent in parents.items())]
        while step := next((s for s in steps if s[0] not in curved and s[1] in curved), None):
            donors[step[0]] = step[1]
            curved.add(step[0])
        used = {link_name(*own) for own in parents.items()}
        return cls(parents, donors, [link for link in links if link not in used])

    def needed_for(self, currencies: Iterable[str]) -> set[str]:
        """Those currencies, and all whose curves theirs rest on."""
        needed = list(currencies)
        for currency in needed:
            others = (table.get(currency) for table in (self.parents, self.donors))
            needed += {other for other in others if other and other not in needed}
        return set(needed)

    def ratios(self, currencies: Collection[str]) -> list[str]:
        """The links to some currencies' parents that give a basis, and not a discount curve."""
        taken = {link_name(*own) for own in self.donors.items()}
        links = (link_name(*own) for own in self.parents.items() if own[0] in currencies)
        return [link for link in links if link not in taken]
