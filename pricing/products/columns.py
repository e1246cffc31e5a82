"""How a product declares the columns that it reads, and those that many products share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "text",
    "choice",
    "date",
    "number",
    "positive",
    "rate",
    "schedule",
    "index",
    "currency",
    "share",
    "commodity",
    "price index",
    "reference",
]
"""What a cell holds. A `schedule` is date:amount;... and reaches the product as text.

The last five name risk factors, which the book must quote and model: a currency, a share or a
commodity that is priced in the trade's `currency`, a price index, and a name that may default.
"""


@dataclass(frozen=True)
class Column:
    """One column of a table. An optional cell left empty is NaN, NaT or the empty text.

    `synonyms` are other systems' headings for it. A date that is `before_maturity` is refused
    where it is not. Products that share a name must all read a number, a name, or the same kind.
    `parse` gives the canonical form of a text, or raises a ValueError that says what is wrong.
    """

    name: str
    kind: Kind
    required: bool = True
    choices: tuple[str, ...] = ()
    synonyms: tuple[str, ...] = ()
    before_maturity: bool = False
    parse: Callable[[str], str] | None = None


NOTIONAL = Column("notional", "positive", synonyms=("notional amount", "nominal", "principal"))
START = Column("start", "date", synonyms=("start date", "effective date"), before_maturity=True)
_SIDES = ("pay receive", "pay rec", "buy sell", "side")
PAYER_OR_RECEIVER = Column("direction", "choice", choices=("payer", "receiver"), synonyms=_SIDES)
BUY_OR_SELL = Column("direction", "choice", choices=("buy", "sell"), synonyms=_SIDES)
FIXED_RATE = Column("fixed_rate", "rate", synonyms=("coupon", "coupon rate"))
INDEX = Column(
    "index", "index", required=False, synonyms=("index name", "float index", "floating index")
)
SPREAD = Column("spread", "rate", required=False)
NEAR_RATE = Column("near_rate", "positive")
STRIKE = Column(
    "strike",
    "positive",
    synonyms=("strike price", "strike rate", "forward rate", "forward price", "contract rate"),
)
OPTION_TYPE = Column(
    "option_type", "choice", choices=("call", "put"), synonyms=("call put", "put call")
)
