"""Where the reverse pass cannot serve, and why."""

from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.netting_set import NettingSet
from xvacube.pipeline.questions.bumps import Bump
from xvacube.pipeline.questions.variants.shocks import VOLATILITY
from xvacube.pricing.risk.close_out import UNREPLACED_RULES
from xvacube.pricing.sensitivity.variables import Variables


class Obstacles:
    """Those of a job's sets. Each is a cause, worded to follow "since"."""

    def __init__(self, job: Job, variables: Variables) -> None:
        self._job, self._variables = job, variables
        sets = dict(enumerate(job.sets))
        self.whole = {s: cause for s, e in sets.items() if (cause := _to_everything(job, e))}
        self.market = {s: cause for s, e in sets.items() if (cause := _to_the_market(job, e))}
        self._triggers = {s: names for s, e in sets.items() if (names := _triggering(job, e))}
        self._hindered = sorted({*self.whole, *self.market, *self._triggers})

    def of(self, bump: Bump) -> dict[int, str]:
        """By set, for those that the bump may move and the pass cannot serve."""
        if not bump.names:
            factor = bump.shocks[0].name
            if bump.shocks[0].kind == VOLATILITY and self._is_zero(factor):
                return dict.fromkeys(range(len(self._job.sets)), f"{factor} has a volatility of 0")
            return self.market | self.whole
        found = {}
        for s in self._hindered:
            entry = self._job.sets[s]
            referred = not bump.names.isdisjoint(entry.references)
            if s in self.whole and (
                referred or bump.names & {self._job.settings.bank, entry.counterparty}
            ):
                found[s] = self.whole[s]
            elif s in self.market and referred:
                found[s] = self.market[s]
            elif not bump.names.isdisjoint(self._triggers.get(s, ())):
                found[s] = "a threshold steps with a stochastic hazard"
        return found

    def _is_zero(self, factor: str) -> bool:
        return factor in self._variables.volatilities and not self._variables.scalable(factor)


def _to_everything(job: Job, entry: NettingSet) -> str | None:
    valuation = job.settings.valuation
    if valuation.close_out not in UNREPLACED_RULES:
        return f"the close-out {valuation.close_out} values replacement contracts"
    if valuation.default_correlation:
        return "the parties' defaults are correlated"
    if entry.dependence:
        return "joint defaults apply"
    return "receipts and payments are netted apart" if entry.netting == "sign" else None


def _to_the_market(job: Job, entry: NettingSet) -> str | None:
    economy, terms = job.economy, entry.agreement
    if job.settings.simulation.fixing_interpolation == "linear":
        return "fixings are interpolated"
    posted = {f"rates:{terms.currency}", f"fx:{terms.currency}", f"equity:{terms.asset}"}
    if terms.asset:
        currency = economy.assets[f"equity:{terms.asset}"].currency
        posted |= {f"rates:{currency}", f"fx:{currency}"}
    for factor in sorted(
        {f"rates:{economy.currency}", *entry.factors, *posted} & {*economy.factors}
    ):
        if factor in economy.assets and not economy.assets[factor].model.earns_carry:
            return f"the model of {factor} reverts to a mean"
        if factor.startswith("rates:") and not economy.rates[factor.partition(":")[2]].gaussian:
            return f"the model of {factor} is not Gaussian"
    return None


def _triggering(job: Job, entry: NettingSet) -> set[str]:
    """The parties whose stochastic hazard sets their threshold."""
    sides = (
        (entry.agreement.bank, job.settings.bank),
        (entry.agreement.counterparty, entry.counterparty),
    )
    return {
        name
        for own, name in sides
        if own.hazard_thresholds and name and name in job.economy.hazards
    }
