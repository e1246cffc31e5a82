"""What must hold for every kind of claim, checked on the claims of any book."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from tests.books import TODAY
from xvacube.data.book import BookSource, load_book
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pricing.claims.amounts import AmountClaims
from xvacube.pricing.claims.claim import TabulatedClaims
from xvacube.pricing.simulation.paths import Paths, merge_observations
from xvacube.pricing.simulation.references import References
from xvacube.pricing.simulation.timeline import Timeline

COARSE = Timeline(np.arange(0, 900, 140), paid=False)
FLOAT32 = {"rtol": 1e-5, "atol": 1e-6}


def planned(book):
    """A book's plan, without a simulation."""
    given = book.arguments()
    tables = {name: table for name, table in given.items() if isinstance(table, pd.DataFrame)}
    return plan_run(load_book(BookSource(None, **tables), TODAY, given["settings"]))


def on_paths(book):
    """A book's job on a timeline with every day that matters to it, and a block of paths."""
    job = planned(book.simulation(paths=1024)).job
    portfolio, economy = job.portfolio, job.economy
    events = [days for f in portfolio.families for days in (f.known, f.pay, f.pay - 20)]
    days = np.unique(np.concatenate([COARSE.days[COARSE.days <= max(map(max, events))], *events]))
    job = replace(job, timeline=Timeline(days := days[days >= 0], False))
    series = [*economy.factors, *(f"discount:{c}" for c in (*economy.rates, *economy.real_rates))]
    fixings = merge_observations(portfolio.observations(t, economy) for t in (job.timeline, COARSE))
    return job, Paths(
        job.sampling.paths,
        job.simulate(0, dict.fromkeys(series, days)),
        job.simulate(0, fixings),
        References(economy, job.sampling, 0, days, portfolio.references),
    )


def each_claim(job, kind=object):
    for family in job.portfolio.families:
        if isinstance(family, kind):
            yield from ((family, np.array([row])) for row in range(len(family)))


def discounted_amount(family, which, day, economy, paths):
    """By definition: the amount times the bond, on that day or else on the day it is known."""
    seen, currency = max(day, int(family.known[which][0])), family.currency
    state = paths.nodes.at(f"rates:{currency}", seen)
    worth = economy.rates[currency].bonds(seen, family.pay[which], state)
    worth = worth * family.amounts(which, economy, paths.fixings)
    then, now = (economy.deflator(paths.nodes, currency, when) for when in (seen, day))
    return worth * then / now


def value(family, which, date, job, paths):
    """A claim's value as a revaluation finds it: live, from its table, or from its ladder."""
    economy, day = job.economy, int(job.timeline.days[date])
    states = paths.nodes.at(f"rates:{family.currency}", day)
    if day >= family.live[which][0]:
        return family.value_rows(which, economy, job.timeline)(which, date, paths)
    if isinstance(family, TabulatedClaims):
        return family.tabulate(which, day, economy, states.astype(float))
    bonds = economy.rates[family.currency].bonds
    rungs = family.ladder(economy)
    return sum(size[which] * bonds(day, end[which], states) for end, size, _ in rungs)


def assert_averages_to_today(family, which, deflated, job):
    """Hundreds of means are compared, so a sound one may fail once in a million times."""
    sampling, economy = job.sampling, job.economy
    sums = sampling.sums(np.ravel(deflated) / economy.spot(family.currency))
    today = family.present_values(economy)[which][0]
    error = sampling.standard_error(sums)
    if family.references:  # defaults are stratified, so every replicate may have as many
        error = np.std(deflated / economy.spot(family.currency)) / np.sqrt(sampling.paths)
    quantile = stats.norm if family.references else stats.t(sampling.degrees_of_freedom)
    allowed = quantile.isf(0.5e-6) * error
    allowed += FLOAT32["atol"] + FLOAT32["rtol"] * abs(today)
    assert abs(sampling.mean(sums) - today) <= allowed, (
        family.kind,
        which,
        sampling.mean(sums),
        today,
    )


def assert_known_amounts_are_discounted(job, paths):
    economy, days = job.economy, job.timeline.days
    for family, which in each_claim(job, AmountClaims):
        for date in np.flatnonzero((family.known[which] <= days) & (days <= family.pay[which])):
            day = int(days[date])
            expected = discounted_amount(family, which, day, economy, paths)
            rounding = {"rtol": FLOAT32["rtol"], "atol": FLOAT32["atol"] * max(1, expected.max())}
            for found in (
                value(family, which, date, job, paths),
                family.values(which, day, economy, paths),
            ):
                np.testing.assert_allclose(found, expected, **rounding, err_msg=family.kind)
        for timeline in (job.timeline, COARSE):
            date = int(timeline.buckets(family.pay[which])[0])
            found = family.flow_rows(which, economy, timeline)(which, date, paths)
            expected = discounted_amount(family, which, int(timeline.days[date]), economy, paths)
            np.testing.assert_allclose(found, expected, **rounding, err_msg=family.kind)


def assert_claims_average_to_today(job, paths):
    """Flows so far plus value, on every date. This ties a value to an amount not yet known."""
    economy, timeline = job.economy, job.timeline
    for family, which in each_claim(job):
        first, last = (timeline.buckets(days[which])[0] for days in (family.first_pay, family.pay))
        flows, paid = family.flow_rows(which, economy, timeline), 0.0
        for date in range(last + 1):
            deflator = economy.deflator(paths.nodes, family.currency, int(timeline.days[date]))
            worth = deflator * value(family, which, date, job, paths)
            assert_averages_to_today(family, which, paid + worth, job)
            if date >= first:
                paid = paid + deflator * flows(which, date, paths)
        assert_averages_to_today(family, which, paid, job)
