"""The report's page, from made-up tables."""

import shutil
from base64 import b64decode

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xvacube.pipeline.report.curves import bucket_sums, kept_dates
from xvacube.pipeline.report.earlier_dates import EarlierDates
from xvacube.pipeline.report.page import report_page
from xvacube.pipeline.report.page_data import page_data

HOSTILE = "</script><!--<img src=x onerror=\"document.title='lost'\">$data"
MANIFEST = {
    "valuation_date": "2026-06-30",
    "currency": "EUR",
    "settings": {"simulation": {"paths": 64}, "valuation": {"pfe_quantile": 0.95}},
    "warnings": [HOSTILE],
}


def made_up(count, dates):
    """Set n has a CVA of 1000 n. The last two share a counterparty, the one over its limit."""
    sets = [*(f"S{n}" for n in range(1, count)), HOSTILE]
    names = [*(f"C{n}" for n in range(1, count - 1)), HOSTILE, HOSTILE]
    cva = 1000.0 * np.arange(1, count + 1)
    xva = pd.DataFrame({"netting_set": sets, "counterparty": names, "cva": cva, "dva": 100.0})
    xva = xva.assign(bilateral_cva=cva - 100, cva_se=1.0, dva_se=1.0, bilateral_cva_se=1.0)
    xva = xva.assign(
        peak_pfe=cva,
        peak_pfe_se=0.5,
        effective_epe=1.0,
        effective_epe_se=0.1,
        risk_free_value=0.0,
        fca=0.0,
        fba=0.0,
    )
    own = xva.groupby("counterparty").sum(numeric_only=True).rename_axis("name").reset_index()
    own = own.assign(level="counterparty", pfe_limit=cva[-1], full_name=own["name"])
    whole = xva.sum(numeric_only=True).to_frame().T
    groups = [whole.assign(level="portfolio", name="Portfolio")]
    groups.append(whole.assign(level="rating", name=HOSTILE))
    totals = pd.concat([own.assign(rating=HOSTILE, sector="", country=""), *groups])
    time = np.tile(np.arange(dates) * 7 / 365, count)
    pfe = np.random.default_rng(0).uniform(1, 2, len(time))
    exposure = pd.DataFrame({"netting_set": np.repeat(sets, dates), "time": time, "pfe": pfe})
    exposure = exposure.assign(ee=pfe / 2, uncollateralised_pfe=pfe * 3, uncollateralised_ee=pfe)
    trades = xva.loc[xva.index.repeat(10)].assign(trade_id=HOSTILE)
    return {
        "xva.csv": xva,
        "totals.csv": totals.reset_index(drop=True),
        "npv.csv": trades,
        "allocation.csv": trades,
        "exposure.csv": exposure.assign(bucket_cva=1.0),
        "cashflows.csv": exposure.assign(expected_cashflow=-1.0),
        "counterparty_exposure.csv": exposure.tail(dates).assign(counterparty=HOSTILE),
    }


def halved(tables):
    totals = tables["totals.csv"]
    return EarlierDates({"2026-06-29": totals.assign(cva=totals["cva"] / 2)})


@given(st.integers(1, 900), st.integers(24, 200))
def test_thinning_keeps_the_ends_and_every_peak(count, most):
    figures = np.random.default_rng(count).normal(size=(4, count))
    kept = kept_dates(figures, most)
    assert len(kept) <= most
    assert (kept[0], kept[-1]) == (0, count - 1)
    assert (figures[:, kept].max(axis=1) == figures.max(axis=1)).all()


def test_a_step_counts_in_the_bucket_that_it_covers():
    table = pd.DataFrame({"netting_set": "B", "time": [92 / 365, 1.0], "figure": [1.0, 2.0]})
    sets = pd.Series(["A", "B"])
    assert bucket_sums(table, "figure", sets, at_end=True)[1, :4].tolist() == [1, 0, 2, 0]
    assert bucket_sums(table, "figure", sets, at_end=False)[1, :4].tolist() == [0, 1, 0, 2]


def test_a_counterparty_that_has_gone_falls_to_nothing():
    history = page_data(made_up(3, 2), MANIFEST, halved(made_up(4, 2)))["history"]
    cva = np.frombuffer(b64decode(history["cva"]), "<f4").reshape(-1, 2)
    assert cva[history["names"].index("C2")].tolist() == [1000, 0]


@pytest.mark.slow
def test_two_thousand_sets_in_a_browser(tmp_path):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "install chromium, as .ci/run does"
    tables, file = made_up(2000, 800), tmp_path / "report.html"
    assert file.write_bytes(report_page(tables, MANIFEST, halved(tables))) < 15e6
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda entry: entry.type == "error" and errors.append(entry.text))
        page.on("pageerror", lambda error: errors.append(error.message))
        page.goto(file.as_uri())
        names = page.locator("#counterparties td:first-child")

        assert page.locator(".figure").all_inner_texts()[::3] == ["2,001,000,000", "1"]
        assert "+1,000,500,000 since 2026-06-29" in page.inner_text("#headlines")
        for place in ("breaches", "warnings", "movers", "chosen", "set", "trades", "groups"):
            assert HOSTILE in page.text_content(f"#{place}")
        assert names.count() == 20
        assert names.all_text_contents()[:2] == [HOSTILE, "C1998"]
        page.select_option("#set", "1")
        assert "PFE without collateral" in page.text_content("#exposure")

        page.click("#counterparties th button:text-is('CVA')")
        page.click("#counterparties button:text-is('Next')")
        assert names.first.text_content() == "C21"
        page.fill("#search", "s199")
        assert names.all_text_contents()[:2] == ["C199", "C1990"]
        page.click("#counterparties button:text-is('C199')")
        assert "CVA 199,000" in page.inner_text("#chosen-figures")

        page.set_viewport_size({"width": 390, "height": 800})
        page.wait_for_timeout(500)
        assert page.locator("html").evaluate("html => html.scrollWidth") == 390
        assert page.locator("img").count() == 0
        assert (requests, errors) == ([file.as_uri()], [])
