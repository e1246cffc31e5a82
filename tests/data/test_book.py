import json
import math
from datetime import date
from hashlib import sha256

import fsspec
import numpy as np
import pandas as pd
import pytest

from tests.data.books import CONFIG, FILES, MARKET, TRADES, load, problems, with_column, write_book
from xvacube.data.book import BookSource, load_book, parse_override
from xvacube.data.example import example_folder, write_example
from xvacube.data.problems import InputError
from xvacube.pricing.risk.agreement import Agreement, Posting

DAY = date(2026, 6, 30)


def test_trades_are_sorted_and_sets_get_their_terms(tmp_path):
    book = load(tmp_path, trades=("S1,", "S3,"))
    assert (book.valuation_date, book.settings.currency, book.warnings) == (DAY, "EUR", ())
    assert book.trades[["trade_id", "netting_set", "row"]].to_numpy().tolist() == [
        ["S2", "NS", 3],
        ["S3", "NS", 2],
        ["B1", "B1", 4],
    ]
    assert book.netting_sets.to_numpy().tolist() == [
        ["NS", "ACME", "net"],
        ["B1", "BOLT", "net"],
    ]
    one_sided = Agreement(Posting(100000, mta=5000), Posting(math.inf, mta=5000), mpor_days=14)
    assert book.agreements == (one_sided, Agreement())
    assert book.counterparties["name"].tolist() == ["", "Bolt SA"]
    assert book.hashes["trades"] == sha256((tmp_path / "trades.csv").read_bytes()).hexdigest()


def test_the_market_is_the_quotes(tmp_path):
    market = load(tmp_path).market
    discounts = market.curves["EUR"].discount(np.array([365, 3653]) / 365)
    assert discounts == pytest.approx(np.exp([-0.02, -0.03 * 3653 / 365]))
    assert market.credit["BOLT"].hazard.cumulative(np.array([3.0])) == pytest.approx(0.12)
    assert market.credit["BOLT"].recovery == 0.25
    # The credit triangle, which quarterly premiums in arrears miss by about r / 8.
    hazard = market.credit["ACME"].hazard.cumulative(np.array([1.0]))
    assert hazard == pytest.approx(0.012 / 0.6, rel=0.005)
    assert market.fixings["EUR-EURIBOR-6M"].days.tolist() == [-106]


def test_what_is_not_in_use_does_no_harm(tmp_path):
    book = load(
        tmp_path,
        market=MARKET + "cds,X,1Y,0.1\ncds,X,3Y,0.001\nrecovery,X,,0.4\npar,USD,1Y,0.04\n"
        "fx,EURUSD,,1.1\nzero,EUR,12M,0.02\n",
        config=CONFIG + '[models.rates.USD]\nmodel = "deterministic"\n',
        netting_sets=("14\n", "14\nDORMANT,X,0,0,0,0\n"),
        fixings=("value\n", "value\nEUR-EURIBOR-6M,2026-07-01,0.02\nOTHER,2026-01-05,0.02\n"),
    )
    assert set(book.market.credit) == {"BANK", "ACME", "BOLT"}
    assert book.market.fixings["EUR-EURIBOR-6M"].rates.tolist() == [0.0212]
    assert book.netting_sets["netting_set"].tolist() == ["NS", "B1"]
    assert book.warnings == ()


def test_a_trade_is_absent_before_its_trade_date(tmp_path):
    book = load(tmp_path, trades=with_column("trade_date", "2026-06-30", "", "2026-07-01"))
    assert book.trades["trade_id"].tolist() == ["S1", "S2"]
    assert "BOLT" not in book.market.credit


def test_an_empty_book_loads(tmp_path):
    book = load(tmp_path, trades=TRADES.splitlines()[0])
    assert len(book.trades) == len(book.netting_sets) == len(book.counterparties) == 0
    assert book.settings.currency == "EUR"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trades": with_column("desk,book", "a,b", ",", ",")}, "not read: desk, book"),
        ({"trades": ("0.025", "0.5")}, "50% a year"),
        ({"netting_sets": ("NS,", "NS1,")}, "the trades in NS are in no listed set"),
    ],
)
def test_doubtful_input_gets_one_warning(tmp_path, changes, words):
    (warning,) = load(tmp_path, **changes).warnings
    assert words in warning


def test_a_misnamed_file_gets_a_warning(tmp_path):
    folder = write_book(tmp_path)
    (tmp_path / "netting_sets.csv").rename(tmp_path / "netting-set.csv")
    (warning,) = load_book(BookSource(folder), None, {}).warnings
    assert "Rename it netting_sets.csv" in warning


def test_frames_and_urls_give_the_same_book(tmp_path):
    book = load(tmp_path)
    frames = {role: pd.read_csv(tmp_path / FILES[role][0]) for role in FILES if role != "config"}
    frames["trades"]["start"] = pd.to_datetime(frames["trades"]["start"])
    memory = fsspec.filesystem("memory")
    memory.pipe({f"/{tmp_path.name}/{name}": text.encode() for name, text in FILES.values()})
    sources = (
        BookSource(None, config=book.settings.in_force(), **frames),
        BookSource(f"memory://{tmp_path.name}"),
    )
    for source in sources:
        other = load_book(source, DAY, {})
        assert other.settings == book.settings
        pd.testing.assert_frame_equal(other.trades, book.trades)
        pd.testing.assert_frame_equal(other.netting_sets, book.netting_sets)


def test_the_valuation_date(tmp_path):
    folder = write_book(tmp_path)
    for name in ("market/2026-06-29.csv", "2026-06-26.csv", "quotes.csv"):
        (tmp_path / name).write_text(MARKET)

    def day(market, asked):
        source = BookSource(folder, market=market and tmp_path / market)
        return load_book(source, asked, {}).valuation_date

    assert day(None, None) == DAY
    assert day(None, date(2026, 6, 29)) == date(2026, 6, 29)
    assert day("2026-06-26.csv", None) == date(2026, 6, 26)
    assert day("quotes.csv", DAY) == DAY
    with pytest.raises(InputError, match=r"(?s)1 problem:.*no valuation date"):
        day("quotes.csv", None)
    with pytest.raises(InputError, match=r"(?s)1 problem:.*nearest is 2026-06-30"):
        day(None, date(2026, 7, 1))


@pytest.mark.parametrize("role", ["folder", *FILES])
def test_a_path_that_does_not_exist_is_one_problem(tmp_path, role):
    source = BookSource(**{"folder": write_book(tmp_path), role: str(tmp_path / "absent")})
    with pytest.raises(InputError, match=r"1 problem:\s.*absent: there is no such"):
        load_book(source, DAY, {})


def test_overrides(tmp_path):
    texts = (
        "simulation.grid=1M:1Y",
        "valuation.pfe_quantile=0.99",
        "models.rates.EUR.model=deterministic",
    )
    overrides = dict(map(parse_override, texts)) | {"simulation": {"seed": np.int64(7)}}
    in_force = json.loads(json.dumps(load(tmp_path, overrides).settings.in_force()))
    assert [in_force["simulation"][key] for key in ("paths", "seed", "grid")] == [64, 7, "1M:1Y"]
    assert in_force["valuation"]["pfe_quantile"] == 0.99
    assert in_force["models"] == {"rates": {"EUR": {"model": "deterministic", "drift": None}}}
    assert load(tmp_path, {"bank": None}).settings.bank is None
    (problem,) = problems(tmp_path, {"simulation.pathz": 10})
    assert problem.file == "settings"
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_override("paths")


def test_the_example_is_clean_and_overwrites_nothing(tmp_path):
    write_example(tmp_path / "book")
    book = load_book(BookSource(str(tmp_path / "book")), None, {})
    assert book.warnings == ()
    assert book.hashes == load_book(BookSource(str(example_folder())), None, {}).hashes
    with pytest.raises(InputError, match="not an empty folder"):
        write_example(tmp_path / "book")
