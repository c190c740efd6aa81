"""The fields of a download: which heading is a price, which a return, and which is neither.

Words are spelt as :func:`gasrp_pymoo.io.cells.text.word_key` leaves them. They cover English, German, French, Spanish,
Italian, Portuguese, Dutch, Polish, Russian, Chinese, Japanese and Korean, and the codes of the large vendors.
"""

import re
from collections.abc import Iterator, Sequence

from gasrp_pymoo.io.cells.headings import columns_headed, field_key, words
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.source import Source

ADJUSTED = words(
    "adjclose adjustedclose closeadj adjusted adjustedcloseprice adjcloseprice adjustedprice adjprice "
    "adjustedclosingprice adjnav adjustednav totalreturnindex totreturnind totreturnindex totreturnindexgrossdvds "
    "totreturnindexnetdvds ri bereinigterschlusskurs adjschluss adjschlusskurs clotureajustee coursdeclotureajuste "
    "cierreajustado precioajustado chiusuraaggiustata chiusurarettificata fechamentoajustado aangepasteslotkoers "
    "复权收盘价 后复权收盘价 前复权收盘价 复权价 复权单位净值 调整后收盘价 調整後終値 終値調整値 수정종가 수정주가"
)
CLOSING = words(
    "close closelast closeprice closingprice closing pxlast lastprice price prices zamkniecie schluss schlusskurs "
    "zuletzt cloture dernier cierre ultimo chiusura fechamento slot slotkoers закрытие цена 收盘 收盘价 終値 종가 "
    "pxclose priceclose trpriceclose trcloseprice officialclose shareprice clsprc prccd prccm kurszamkniecia "
    "letzterkurs coursdecloture derniercours preciodecierre preciocierre ultimoprecio prezzodichiusura ultimoprezzo "
    "precodefechamento ostatnio laatste ценазакрытия 收盤 收盤價 收市价 收市價 最新价 현재가"
)
PRICES = (
    ADJUSTED
    + CLOSING
    + words(
        "last nav prc kurs cours value netassetvalue navpershare navprice fundnetassetval unitprice dlyprc mthprc "
        "dlyclose altprc preis anteilswert anteilspreis rucknahmepreis nettoinventarwert prix valeurliquidative precio "
        "valorliquidativo prezzo valorequota preco cotacao koers cena 单位净值 淨值 价格 價格 基準価額 株価 기준가 "
        "주가 p"
    )
)
RETURNS = words(
    "return returns totalreturn dailyreturn monthlyreturn ret weeklyreturn dlyret mthret dretwd mretwd retx rendite "
    "rendement rendimiento rentabilidad rendimento retorno stopazwrotu доходность 收益率 報酬率 収益率 リターン 수익률"
)
"""Like ``PRICES``, with the best choice first."""

_BARS = words(
    "open high low bid ask adjopen adjhigh adjlow openprice highprice lowprice openingprice priceopen pricehigh "
    "pricelow pxopen pxhigh pxlow pxbid pxask pxmid bidprice askprice prevclose previousclose preclose vwap ltp "
    "averageprice 52wh 52wl 52weekhigh 52weeklow opnprc hiprc loprc openprc bidlo askhi prchd prcld po ph pl pa pb "
    "otwarcie najwyzszy najnizszy erster eroffnung eroffn eroffnungskurs hoch tief tageshoch tagestief hochstkurs "
    "tiefstkurs vortag ausgabepreis ouverture ouv haut bas plushaut plusbas apertura maximo minimo massimo abertura "
    "maxima minima opening hoog laag hoogste laagste открытие откр макс мин максимум минимум 开盘 最高 最低 "
    "开盘价 最高价 最低价 前收盘 前收盘价 昨收 均价 開盤 開盤價 最高價 最低價 累计净值 始値 高値 安値 시가 고가 저가"
)
_AMOUNTS = words(
    "volume vol adjvolume pxvolume totalvolume turnover turnoverbyvolume turnoverbyvalue openint openinterest trades "
    "nooftrades amount marketcap marketcapitalization marketcapitalisation mktcap mcap curmktcap companymarketcap "
    "marketvalue mv vo shares sharesoutstanding outstandingshares numberofshares unitsoutstanding shrout nosh eqyshout "
    "cshoc cshtrd dlyvol mthvol dlycap mthcap dnshrtrd dsmvosd netassets totalnetassets totalassets fundtotalassets "
    "units fundsize aum tna wolumen obrot kapitalizacja volumen stucke stuck umsatz marktkapitalisierung marktwert "
    "fondsvolumen anteile capitalisation capitalisationboursiere capitaux encours actifnet nombredeparts "
    "capitalizacion capitalizacionbursatil patrimonio participaciones volumi controvalore capitalizzazione "
    "valordemercado patrimonioliquido omzet marktkapitalisatie marktwaarde объем оборот капитализация 成交量 成交额 "
    "成交金额 成交額 成交金額 成交股數 换手率 总市值 流通市值 市值 总股本 出来高 売買高 売買代金 時価総額 "
    "純資産総額 純資産 "
    "거래량 거래대금 시가총액 상장주식수"
)
_CHANGES = words(
    "change chg pctchange changepercent percentchange changepct pctchg chgpct chgpct1d chgnet1d netchange dailychange "
    "navchange dividends dividend exdividend exdividends dividendyield dy stocksplits splits capitalgains divcash "
    "splitfactor dividendamount splitcoefficient adjfactor cfacpr cfacshr ajexdi trfd peratio premiumdiscount zmiana "
    "veranderung anderung ausschuttung dividende variation var variacion dividendo variazione variacao verandering "
    "verschil изменение изм 涨跌 涨跌额 涨跌幅 振幅 日增长率 漲跌 漲跌幅 前日比 騰落率 分配金 "
    "대비 전일비 등락률 변동"
)
FIELDS = frozenset(PRICES + RETURNS + _BARS + _AMOUNTS + _CHANGES)

AMBIGUOUS_FIELDS = frozenset(
    each for each in FIELDS if len(each) <= 4 and each.isascii() and each not in ("high", "hoch")
)
AMBIGUOUS_FIELDS |= frozenset(words("value dividend dividends shares turnover change amount rendement rendite minimo"))
"""Fields that could as well be tickers, or the last word of the name of a fund or a factor."""

_SEPARATORS = re.compile(r"[ _.:|/(\[-]+|(?<=[\x21-\x7e])(?=[\u0400-\ud7ff])")
_TUPLE = re.compile(r"^\('(.*)', '(.*)'\)$")
_PERCENT = re.compile(r"(.+?)[ _(\[]*(?:in )?%[)\]]?")

MOST_FIELDS = 12
"""A download of one asset seldom has more columns of numbers."""

_LONGEST_FIELD = 40
"""In characters; no longer part of a heading is looked up."""


def wanted_fields(what: str) -> Sequence[str]:
    """The fields to take for "prices" or "returns", the best first."""
    return PRICES if what == "prices" else RETURNS + PRICES


def field_of(heading: str) -> str:
    """The word of a field's heading, less whatever it has in brackets: "Market Value (USD m)" is "marketvalue"."""
    whole = field_key(heading)
    if whole in FIELDS:
        return whole
    bare = word_key(re.split(r"[(\[\uff08]", heading)[0])
    return bare if bare in FIELDS and len(bare) > 2 else whole


def are_fields(cells: list[str], wanted: Sequence[str], asked: bool) -> bool:
    """Whether headings are Open, Close and the like, not assets that happen to be called LOW or NAV."""
    words = [field_of(cell) for cell in cells if cell]
    present = set(words) & set(wanted)
    known = sum(each in FIELDS or each in wanted for each in words)
    if not present or asked or len(set(words)) == 1:
        return bool(present)
    if FIELDS.intersection(words) <= AMBIGUOUS_FIELDS:
        in_percent = any("%" in cell and field_of(cell) in FIELDS for cell in cells)
        spelt_out = max(map(len, words)) > 5 and present != {"value"}
        return known == len(words) and (in_percent or spelt_out or len(set(words)) < len(words))
    is_sure = len(words) <= MOST_FIELDS and not present <= AMBIGUOUS_FIELDS
    return 2 * known >= len(words) or (known >= 3 and len(FIELDS.intersection(words) - AMBIGUOUS_FIELDS) > 1) or is_sure


def best_field(source: Source, fields: list[str], columns: list[int], wanted: Sequence[str]) -> int | None:
    """The one of an asset's ``columns`` that holds the earliest of the ``wanted`` fields."""
    words = {j: field_of(fields[j]) for j in columns}
    for each in filter(set(words.values()).__contains__, wanted):
        found = [j for j in columns if words[j] == each]
        if len(found) > 1:  # such as "Close" and "Close (%)"
            exact = columns_headed([fields[j] for j in found], source.options.column or "")
            found = [found[i] for i in exact] or [j for j in found if "%" not in fields[j]] or found
        if len(found) > 1:
            raise source.error(
                f"Columns {found[0] + 1} and {found[1] + 1} both hold {fields[found[0]]!r} for one asset; "
                "remove one, or name the assets in a row above."
            )
        return found[0]
    return None


def split_headings(header: Sequence[str], columns: Sequence[int], wanted: Sequence[str]) -> tuple[list[str], list[str]]:
    """The field and the asset of each heading, where headings join them as "AAPL.Close" and "AAPL(MV)" do.

    Both are empty if the ``columns`` that hold numbers are headed by plain names. A heading may be a plain name among
    joined ones, as Datastream's prices are, and then has an empty field.
    """
    plain = [_TUPLE.sub(r"\1|\2", heading) for heading in header]
    known = FIELDS.union(wanted)
    for field_first in (False, True):
        parts = {j: part for j, heading in enumerate(plain) if (part := _split(heading, known, field_first))}
        if parts := _credible(parts, plain, columns, wanted, field_first):
            owners = {name for name, _ in parts.values()}
            found = [parts.get(j) or _with_unknown_field(plain[j], owners, field_first) for j in range(len(plain))]
            is_bare = [not part and j in columns for j, part in enumerate(found)]
            return (
                [part[1] if part else "" for part in found],
                [part[0] if part else plain[j] if is_bare[j] else "" for j, part in enumerate(found)],
            )
    return [], []


def _cuts(heading: str, field_first: bool) -> Iterator[tuple[str, str]]:
    """The ways to cut a heading into a name and a field, with the longest field first."""
    gaps = [gap for gap in _SEPARATORS.finditer(heading) if gap.start() > 0 and gap.end() < len(heading)]
    for gap in reversed(gaps) if field_first else gaps:
        left, right = heading[: gap.start()], heading[gap.end() :]
        if "(" in gap[0] or "[" in gap[0]:
            right = right.removesuffix(")").removesuffix("]")
        name, field = (right, left) if field_first else (left, right)
        # One or two letters are a field only as in AAPL(P) and AAPL_MV: BRK.P and BAC-PL are tickers.
        may_be_short = not field.isascii() or (gap[0] in ("(", "_") and not field_first)
        if len(field) <= _LONGEST_FIELD and (len(field) > 2 or may_be_short):
            yield name, field


def _split(heading: str, known: frozenset[str], field_first: bool) -> tuple[str, str] | None:
    return next((cut for cut in _cuts(heading, field_first) if field_of(cut[1]) in known), None)


def _with_unknown_field(heading: str, owners: set[str], field_first: bool) -> tuple[str, str] | None:
    """A heading that joins one of the ``owners`` to a field that is not in the lists."""
    if heading in owners:
        return None
    return next((cut for cut in _cuts(heading, field_first) if cut[0] in owners and len(cut[1]) > 3), None)


def _credible(
    parts: dict[int, tuple[str, str]],
    header: Sequence[str],
    columns: Sequence[int],
    wanted: Sequence[str],
    field_first: bool,
) -> dict[int, tuple[str, str]]:
    """Those of the splits that the rest of the header confirms. "T. Rowe Price" and "Small Value" are names."""
    fields = {j: field_of(parts[j][1]) for j in columns if j in parts}
    taken = [j for j, field in fields.items() if field in wanted and field != "value"]
    priced = {parts[j][0] for j in taken}
    all_joined = all(j in parts or _with_unknown_field(header[j], priced, field_first) for j in columns)
    if len(taken) > len(columns) / 2 or (taken and all_joined):
        return parts
    bare = {header[j] for j in columns}
    sure = {
        field
        for j, field in fields.items()
        if (field not in wanted and parts[j][0] in priced)
        or (parts[j][0] in bare and _is_plainly_a_field(parts[j][1], header[j]))
    }
    owners = {parts[j][0] for j, field in fields.items() if field in sure}
    sure |= {field for j, field in fields.items() if parts[j][0] in owners}
    return {j: part for j, part in parts.items() if field_of(part[1]) in sure}


def _is_plainly_a_field(field: str, heading: str) -> bool:
    """Whether the end of a heading is a field, even where the heading without it names another asset."""
    return field_of(field) not in AMBIGUOUS_FIELDS | {"high"} or "%" in field or heading.endswith((f"({field})", "_MV"))


def is_other_field(heading: str, header: Sequence[str]) -> bool:
    """Whether a column among the prices of assets is surely something else, such as "Market Cap" or "AAPL %"."""
    if "%" in heading and (found := _PERCENT.fullmatch(heading)) and found[1] in header:
        return True
    field = field_of(heading)
    may_be_a_name = field in AMBIGUOUS_FIELDS or field in PRICES or heading == "HIGH"
    return field in FIELDS and ("%" in heading or not may_be_a_name)
