"""The close-out rules: which value is claimed when a party defaults.

`risky` claims the contract's own value just before the default (Lee 2018). The others are the
conventions of Durand and Rutkowski (2012). `risk-free`, their a, claims the risk-free value. The
rest claim the value of the same contract with a new party in the defaulter's place.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.risk.defaults import DEFAULTERS, DefaultModel, Party
from xvacube.pricing.risk.induction import Adjustment, Induction
from xvacube.pricing.risk.settlement import Settlement

Rule = Literal["risky", "risk-free", "a'", "b", "c", "c'"]
RULES: tuple[Rule, ...] = get_args(Rule)
UNREPLACED_RULES = ("risky", "risk-free")
RANKED_RULES = ("b", "c", "c'")


def defaults_felt(rule: str, *, replaced: bool) -> Literal["all", "earlier", "none", "riskless"]:
    """Which defaults so far have raised a party's hazard in a replacement contract.

    `earlier` leaves out the latest. With `none` the party has the credit that the first had at
    inception, and a `riskless` one cannot default.
    """
    if rule == "risk-free" or (replaced and rule == "a'"):
        return "riskless"
    if replaced and rule == "b":
        return "none"
    return "earlier" if replaced or rule == "c'" else "all"


@dataclass(frozen=True)
class CloseOut:
    """Under b, c and c' the replacement number `rank` is risk-free, or worth zero.

    Each default multiplies the hazards that feel it by `contagion_factor`. A joint default counts
    as one.
    """

    rule: Rule
    rank: int
    last_rank: Literal["risk-free", "zero"]
    contagion_factor: float

    @property
    def levels(self) -> range:
        """The numbers of the replacements on which a party may default, the last first."""
        return range(self.rank - 1 if self.rule in RANKED_RULES else int(self.rule == "a'"), 0, -1)


@dataclass(frozen=True)
class Contract:
    """One netting set between two parties. Pairs are (bank, counterparty).

    `on_curves` has the same parties on today's hazard curves.
    """

    induction: Induction
    parties: tuple[Party, Party]
    on_curves: tuple[Party, Party]
    defaults: DefaultModel
    settlement: Settlement

    def adjustment(self, close_out: CloseOut) -> Adjustment:
        """Risk-free value less risky value, under a rule."""
        if close_out.rule in UNREPLACED_RULES:
            weights = self.merged_weights(close_out.rule)
            return self.induction.roll_back(weights, own_mark=close_out.rule == "risky")
        return self._chain(close_out)

    def merged_weights(self, rule: Rule) -> Floats:
        """The weights under one of UNREPLACED_RULES, where all defaults claim the same mark."""
        return self._weights(self.parties, merged=True, decaying=rule == "risky")

    def admits_correlation(self, close_out: CloseOut) -> bool:
        """Whether the default correlation is feasible in this contract and its replacements."""
        return self.defaults.admits(*self.parties) and all(
            self.defaults.admits(*self._new_parties(close_out, level, replaced))
            for level in close_out.levels
            for replaced in DEFAULTERS
        )

    def _weights(
        self, parties: tuple[Party, Party], *, merged: bool, decaying: bool = False
    ) -> Floats:
        """[event, 5, date, path]: each kind of default's probability, and that times its rates."""
        rates = np.array([(1.0, *own) for own in self.settlement.event_rates()], np.float32)
        chances = (
            self.defaults.intensities(*parties)
            if decaying
            else self.defaults.probabilities(*parties)
        )
        if not merged:
            return rates[:, :, None, None] * chances[:, None]
        weights = np.tensordot(rates.T, chances, axes=1)[None]
        # Inside a bucket the value itself decays at the short spread (Lee's equation 18d).
        return self.defaults.decayed(weights) if decaying else weights

    def _chain(self, close_out: CloseOut) -> Adjustment:
        """Value the replacements from the last back to the original contract."""
        last = (
            self.induction.worthless()
            if close_out.rule in RANKED_RULES and close_out.last_rank == "zero"
            else self.induction.riskless()
        )
        later = dict.fromkeys(DEFAULTERS, last)
        for level in close_out.levels:
            later = {
                replaced: self._replacement(close_out, level, replaced, later)
                for replaced in DEFAULTERS
            }
        return self._closed_out_at(self.parties, [later[event] for event in DEFAULTERS])

    def _replacement(
        self,
        close_out: CloseOut,
        level: int,
        replaced: tuple[bool, bool],
        later: dict[tuple[bool, bool], Adjustment],
    ) -> Adjustment:
        marks = [later[replaced[0] or a, replaced[1] or b] for a, b in DEFAULTERS]
        return self._closed_out_at(self._new_parties(close_out, level, replaced), marks)

    def _new_parties(
        self, close_out: CloseOut, level: int, replaced: tuple[bool, bool]
    ) -> tuple[Party, Party]:
        def party(side: int) -> Party:
            felt = defaults_felt(close_out.rule, replaced=replaced[side])
            if felt in ("none", "riskless"):
                return self.on_curves[side].scaled(float(felt == "none"))
            return self.parties[side].scaled(
                close_out.contagion_factor ** (level - (felt == "earlier"))
            )

        return party(0), party(1)

    def _closed_out_at(self, parties: tuple[Party, Party], marks: list[Adjustment]) -> Adjustment:
        return self.induction.roll_back(
            self._weights(parties, merged=False), marks=marks, keep=True
        )
