"""What the headings of tables mean. Words are spelt as :func:`gasrp_pymoo.io.cells.text.word_key` leaves them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.cells.numerals import CURRENCY, is_gap
from gasrp_pymoo.io.cells.text import check_legible, tidy, word_key
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import distinct_names, name_key, suggestion


def words(text: str) -> tuple[str, ...]:
    """The words of a list that is written with spaces between them."""
    return tuple(map(word_key, text.split()))


YEARS = words("year fiscalyear reportingyear fyear fy vintage jahr annee ano anno jaar rok год 年份 年度 연도")
PUBLICATION = words("published publishedon publishedat publication released filed announced")
DATES = words(
    "date dates datetime timestamp tradedate tradingday pricedate observationdate caldt datadate data datum fecha "
    "дата 日期 日付 날짜 dlycaldt mthcaldt trddt trdmnt asof asofdate navdate 交易日期 净值日期 年月日 일자 "
    "time day period periode week month quarter year"
)
IDENTIFIERS = words("permno lpermno gvkey permid secid figi isin sedol cusip")
"""Codes that stay with a security when its ticker changes, the most lasting first."""

TICKERS = words("ticker tickers symbol symbols tic ric")
NAMES = TICKERS + words(
    "asset assets fund code isin permno security instrument stock id name company firm stkcd tscode secucode "
    "lpermno gvkey permid secid figi sedol cusip wkn symbole simbolo codigo codice тикер 代码 股票代码 证券代码 代號 "
    "コード 銘柄コード 종목코드 nom nombre nome naam nazwa название 名称 銘柄 종목명"
)
SUMS = words("total totals subtotal grandtotal sum summe gesamt somme totale totaal suma razem итого 合计 合計")
AVERAGES = words("average avg mean mittelwert durchschnitt moyenne")
SUMMARIES = SUMS + AVERAGES + words("median min max minimum maximum stdev std count")

_ACCOUNT = re.compile(
    "(sub)?(account|acct|portfolio|broker|custodian|depot|konto|compte|cuenta|conto|账户|口座|계좌)"
    "(name|number|no|nr|nummer|id|type|namenumber)?"
)
_PERCENT = re.compile(r"(?<!\d)(?<!\d )%|(?i:\bper ?cent(age)?s?\b)|\bpct\b")
_UNIT = re.compile(rf"(in )?({CURRENCY}|%|percent|pct|points|pts|index|units?)|\(.*\)|\[.*\]")
_TRAILING_UNIT = re.compile(rf"\s*([(\[](in )?({CURRENCY}|%)[)\]]|\bin (%|{CURRENCY}))$")


def is_date_heading(heading: str) -> bool:
    """Whether a heading is that of dates, as "Date", "Date.1" and "AAPL date" are."""
    last = re.split(r"[ _]", heading.strip())[-1]
    return any(word_key(text).rstrip("0123456789") in DATES for text in (heading, last))


def is_account_heading(heading: str) -> bool:
    """Whether a heading is such as "Account" or "Account Number", and not "% of account"."""
    return bool(_ACCOUNT.fullmatch(word_key(heading))) and not says_percent(heading)


def says_percent(text: str) -> bool:
    """Whether a title, heading or unit says "in percent". The 10% of "Top 10%" does not, nor the ticker PCT."""
    return bool(_PERCENT.search(text.replace("_", " ")))


def are_units(cells: Iterable[str]) -> bool:
    """Whether cells are those of a row of units."""
    return all(is_gap(cell) or _UNIT.fullmatch(cell) for cell in cells)


def without_unit(heading: str) -> str:
    """A heading less a currency or percent sign in brackets."""
    return _TRAILING_UNIT.sub("", heading) or heading


def field_key(heading: str) -> str:
    """The word of a heading such as "Close (USD)" or "4. close"."""
    return word_key(re.sub(r"^\d\. ", "", without_unit(heading)))


def columns_headed(header: Sequence[str], wanted: str) -> list[int]:
    """The columns headed ``wanted``: exactly if any is, or else forgiving case, punctuation and a unit."""
    for spell in (tidy, word_key, field_key):
        key = spell(wanted)
        if found := [j for j, heading in enumerate(header) if key and spell(heading) == key]:
            return found
    return []


def find_column(source: Source, header: Sequence[str], wanted: str) -> int:
    """The one column headed ``wanted``."""
    found = columns_headed(header, wanted)
    if not found:
        check_legible(source, ", ".join(header[:20]))
        columns = f"The columns are {listed(map(repr, filter(None, header)), 25)}."
        raise source.error(f"There is no column {wanted!r}. {suggestion(wanted, header, 'Name another.')} {columns}")
    if len(found) > 1:
        raise source.error(f"Columns {found[0] + 1} and {found[1] + 1} are both headed {wanted!r}; rename one.")
    return found[0]


def distinct_headings(headings: Iterable[str], what: str) -> tuple[str, ...]:
    """Headings that name assets, once none is seen to be blank or repeated. A refusal lists all that are repeated."""
    names = list(headings)
    counts = Counter(filter(None, map(name_key, names)))
    repeated = {name_key(name): name for name in names if counts[name_key(name)] > 1}
    if len(repeated) > 1:
        shown = listed(map(repr, repeated.values()), 100)
        raise InputError(f"Each of {shown} is repeated in {what}; remove or rename all but one of each.")
    return distinct_names(names, what)


def first_column_headed(header: Sequence[str], words: Sequence[str]) -> int | None:
    """The column headed by the earliest of ``words`` that heads any."""
    spelt = [field_key(heading) for heading in header]
    return next((spelt.index(each) for each in words if each in spelt), None)
