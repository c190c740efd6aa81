"""The ways to read one cell as a date."""

import re
import unicodedata
from contextlib import suppress
from datetime import datetime, timedelta

DateReadings = dict[str, datetime]
"""A cell's meaning under each order of day, month and year in which it is a date."""

ORDERS = ("dmy", "mdy", "ymd")

_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro styczen janner",
    "february februar fevrier febrero febbraio februari fevereiro luty",
    "march marz mrz mars marzo maart mrt marco marzec",
    "april avril abril aprile kwiecien",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho czerwiec",
    "july juli juillet julio luglio julho lipiec",
    "august aout agosto augustus sierpien",
    "september septembre septiembre settembre setembro wrzesien",
    "october oktober octobre octubre ottobre outubro pazdziernik",
    "november novembre noviembre novembro listopad",
    "december dezember decembre diciembre dicembre dezembro grudzien",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?,?|^(mo|di|mi|do|fr|sa|so)\b\.?,?")
_TIME = re.compile(
    r"[\st,]+(?:at )?(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:[a-z]{1,4})? ?(?:[-+]\d\d(?::?\d\d)?)?$"
)
_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/ :]?(?P<unit>[-/mqw])(?P<count>\d{1,2})")
_YEAR_LAST = re.compile(r"(?P<unit>[qw]?)(?P<count>\d{1,2})(?:[-/]|(?<=q\d) ?)(?P<year>\d{4})")
_COUNTER = re.compile(r"(?:t|p|w|d|period|day|week|month|obs)?[ _]?(\d{1,14})(?:\.0+)?", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d:\d\d(Z|[-+]\d\d:\d\d)?)?")
_PLAIN_NUMBER = re.compile(r" ?-?\d*[.,]?\d*")
_FISCAL_YEAR = re.compile(r"(?:[FC]Y ?)?(\d{4})[年년]?")
_IN_UTC = re.compile(r".*\d\d:\d\d.*(Z|UTC|GMT|\+00:?00|\+00)|\d{9,13}(\.0)?")
_TIME_ALONE = re.compile(r"\d{1,2}:\d\d(:\d\d)? ?([ap]m)? ?[a-z]{0,4}", re.IGNORECASE)
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")

_YEARS = range(1000, 2200)
"""The years of a date that is written out."""

FIRST_BARE_YEAR = 1800
"""A bare number such as 1750 or 175001 is likelier a price or a code than a date."""

_CENTURY_PIVOT = 50
"""A two-digit year from here on is in the 1900s: market data lie in the past."""

_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1)


def date_readings(cell: str) -> DateReadings:
    """The readings of a date that is written out. The time stays as it is written, whatever its zone."""
    if not 5 <= len(cell) <= 50 or _PLAIN_NUMBER.fullmatch(cell):
        return {}
    if _ISO.fullmatch(cell):
        with suppress(ValueError):
            return _certain(day if (day := datetime.fromisoformat(cell[:19])).year in _YEARS else None)
    text = unicodedata.normalize("NFKD", re.sub("[年月년월]", "-", cell)).lower()
    text = _WEEKDAY.sub("", text.replace("\u2013", "-").encode("ascii", "ignore").decode()).strip(" -'")
    clock = timedelta()
    if time := _TIME.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        if hour > 24 or int(time[2]) > 59:
            return {}
        clock, text = timedelta(hours=hour, minutes=int(time[2]), seconds=int(time[3] or 0)), text[: time.start()]
    return {order: day + clock for order, day in _days(text.strip()).items()}


def _days(text: str) -> DateReadings:
    if found := _THREE_NUMBERS.fullmatch(text):
        first, _, second, third = found.groups()
        if len(first) == 4:
            return _certain(_date(first, second, third))
        options = {"dmy": _date(third, second, first), "mdy": _date(third, first, second)}
        options["ymd"] = _date(first, second, third)
        return {order: day for order, day in options.items() if day}
    if found := _YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text):
        return _certain(_period(found["year"], found["unit"], int(found["count"])))
    return _certain(numeric_date(text)) if len(text) == 8 and text.isdecimal() else _with_month_name(text)


def _with_month_name(text: str) -> DateReadings:
    words = [w for w in re.findall("[a-z]+", text) if w not in ("st", "nd", "rd", "th", "er", "de", "of")]
    numbers = re.findall(r"\d+", text)
    if len(words) != 1 or words[0] not in _MONTHS or len(numbers) not in (1, 2):
        return {}
    month = _MONTHS[words[0]]
    if len(numbers) == 1:
        return _certain(_date(numbers[0], month, 1))
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _certain(_date(year, month, day))


def _period(year: str, unit: str, count: int) -> datetime | None:
    if unit == "w":
        with suppress(ValueError):
            return datetime.fromisocalendar(int(year), count, 1) if int(year) in _YEARS else None
        return None
    return _date(year, 3 * count - 2 if unit == "q" else count, 1)


def _date(year: str, month: int | str, day: int | str) -> datetime | None:
    full = int(year) + (0 if len(year) != 2 else 1900 if int(year) >= _CENTURY_PIVOT else 2000)
    with suppress(ValueError, OverflowError):
        return datetime(full, int(month), int(day)) if full in _YEARS else None
    return None


def _certain(day: datetime | None) -> DateReadings:
    return dict.fromkeys(ORDERS, day) if day else {}


def numeric_date(cell: str) -> datetime | None:
    """A bare number as a date: 2024, 202401, 20240131, a spreadsheet's serial number or Unix time."""
    text = cell.strip().removesuffix(".0")
    if fiscal := _FISCAL_YEAR.fullmatch(text):
        text = fiscal[1]
    if _SERIAL.fullmatch(text):
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if text.isdecimal() and len(text) in (4, 6, 8):
        return _date(text[:4], text[4:6] or 1, text[6:] or 1) if int(text[:4]) >= FIRST_BARE_YEAR else None
    if text.isdecimal() and len(text) in (9, 10, 12, 13):
        return _UNIX_EPOCH + timedelta(seconds=int(text if len(text) <= 10 else text[:-3]))
    return None


def compact_timestamp(cell: str) -> datetime | None:
    """A bare number as a date with its hour, 2024013116, or with its minute too. One alone could be Unix time."""
    if cell.isdecimal() and len(cell) in (10, 12) and cell.startswith(("19", "20")):
        with suppress(ValueError):
            return datetime(int(cell[:4]), int(cell[4:6]), int(cell[6:8]), int(cell[8:10]), int(cell[10:] or 0))
    return None


def written_or_numeric_readings(cell: str) -> DateReadings:
    """The readings of a date that is written out, or else of a bare number as a date."""
    return date_readings(cell) or _certain(numeric_date(cell))


def is_date(cell: str) -> bool:
    """Whether a cell may be a day or a longer period, written out or as a bare number."""
    return bool(written_or_numeric_readings(cell))


def end_of_period(cell: str, start: datetime) -> datetime:
    """The last day of the year, quarter, month or week that a cell names and that begins at ``start``; or that day."""
    text = re.sub("[年月년월]", "-", cell).strip(" -'").lower().removesuffix(".0")
    found = _YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text)
    if found and found["unit"] == "w":
        return start + timedelta(days=6)
    if _FISCAL_YEAR.fullmatch(text.upper()):
        months = 12
    elif found:
        months = 3 if found["unit"] == "q" else 1
    elif len(re.findall(r"\d+", text)) == 1 and (len(text) == 6 or not text.isdecimal()):
        months = 1
    else:
        return start
    years, month = divmod(start.month - 1 + months, 12)
    return datetime(start.year + years, month + 1, 1) - timedelta(days=1)


def is_in_utc(cell: str) -> bool:
    """Whether a date has a time that is in UTC, as it says or as Unix time is."""
    return bool(_IN_UTC.fullmatch(cell.strip()))


def is_time_alone(cell: str) -> bool:
    """Whether a cell is a time of day without a date, as the latest quote of a download may have."""
    return bool(_TIME_ALONE.fullmatch(cell))


def period_number(cell: str) -> int | None:
    """The number of a period that is counted, not dated: 7, "T7" or "week 7"."""
    found = _COUNTER.fullmatch(cell.strip())
    return int(found[1]) if found else None


def is_period(cell: str) -> bool:
    """Whether a cell of a column of dates labels a period, in any of the forms above."""
    return is_date(cell) or period_number(cell) is not None
