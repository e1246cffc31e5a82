"""The copula's CVA and DVA for flat hazards, by a plain sum over two default times."""

import numpy as np
from scipy.special import ndtr, ndtri_exp, owens_t, roots_sh_legendre


def score(cumulative):
    return -ndtri_exp(-np.maximum(cumulative, 1e-300))


def both_above(a, b, rho):
    """For two standard normals (Owen 1956)."""
    root = np.sqrt(1 - rho**2)
    owen = owens_t(a, (b - rho * a) / (a * root)) + owens_t(b, (a - rho * b) / (b * root))
    return np.maximum(0.5 * (ndtr(-a) + ndtr(-b)) - owen - 0.5 * (a * b < 0), 0.0)


def midpoints(low, high, count):
    return low + (np.arange(count) + 0.5) * (high - low) / count, (high - low) / count


def flows(deal, now, defaults, clean):
    """The bank's discounted flows after `now`, for each default time of the reference."""
    contract, discount = deal.contract, deal.discount.discount
    dates = np.append(0.0, contract.premium_times)
    coupons = np.cumsum(np.append(0.0, np.diff(dates) * discount(dates[1:])))
    paid, last = (np.searchsorted(dates, t + 1e-12) - 1 for t in (now, defaults))
    payout = 1 - deal.reference.recovery - contract.spread * (defaults - dates[last])
    value = (defaults < dates[-1]) * discount(np.minimum(defaults, dates[-1])) * payout
    value -= contract.spread * (coupons[last] - coupons[paid])
    return contract.side * (value + clean * contract.spread * (now - dates[paid]) * discount(now))


def reference_cells(deal, now, count):
    """Scores of a reference alive `now`, their probabilities, and its default times."""
    hazard = deal.reference.hazard
    start, end = score(hazard * np.array([now, deal.contract.maturity]))
    (inside, width), (beyond, wider) = midpoints(start, end, count), midpoints(end, 7.0, count)
    scores = np.append(inside, beyond)
    masses = np.repeat([width, wider], count) * np.exp(-0.5 * scores**2) / np.sqrt(2 * np.pi)
    return scores, masses, -np.log(ndtr(-scores)) / hazard


def party_law(deal, pairs, roles, now, scores):
    """Given the reference's scores: the parties' own, standardised, and their correlation."""
    links = [getattr(pairs, f"{role}_reference") for role in roles]
    roots = np.sqrt(1 - np.square(links))
    own, other = (
        (score(getattr(deal, role).hazard * now) - link * scores) / root
        for role, link, root in zip(roles, links, roots, strict=True)
    )
    return own, other, (pairs.bank_counterparty - np.prod(links)) / roots.prod(), roots[0]


def at_default(deal, pairs, roles, now, cells):
    """The density of the first role's default `now` with the other alive, in each cell."""
    scores, masses, _ = cells
    own, other, rho, root = party_law(deal, pairs, roles, now, scores)
    hazard = getattr(deal, roles[0]).hazard
    density = hazard * np.exp(0.5 * (score(hazard * now) ** 2 - own**2) - hazard * now) / root
    return masses * density * ndtr((rho * own - other) / np.sqrt(1 - rho**2))


def party_times(maturity, count):
    """Times and weights that crowd at each quarter's start, where a premium or a call is due."""
    roots, weights = roots_sh_legendre(count)
    for start in np.arange(0.0, maturity, 0.25):
        length = min(0.25, maturity - start)
        yield from zip(start + length * roots**2, 2 * length * roots * weights, strict=True)


def adjustments(deal, model, times=24, count=1000):
    pairs, clean, losses = model.correlations, model.close_out_price == "clean", np.zeros(2)
    for now, weight in party_times(deal.contract.maturity, times):
        called = {"none": 0.0, "continuous": now, "quarterly": now // 0.25 * 0.25}[model.margin]
        held = 0.0
        if called:
            then = reference_cells(deal, called, count)
            law = party_law(deal, pairs, ("bank", "counterparty"), called, then[0])
            held = np.average(
                flows(deal, called, then[2], clean), weights=then[1] * both_above(*law[:3])
            )
        cells = reference_cells(deal, now, count)
        for index, roles in enumerate((("counterparty", "bank"), ("bank", "counterparty"))):
            chances = at_default(deal, pairs, roles, now, cells)
            mark = chances @ flows(deal, now, cells[2], clean) / max(chances.sum(), 1e-300)
            gone = at_default(deal, pairs, roles, now, then).sum() - chances.sum() if called else 0
            for chance, value in ((chances.sum(), mark), (gone, 0.0)):
                claim, cover = (1 - 2 * index) * np.array([value, held])
                unpaid = max(claim - (max(cover, 0) if model.segregated else cover), 0)
                losses[index] += weight * chance * (1 - getattr(deal, roles[0]).recovery) * unpaid
    return losses
