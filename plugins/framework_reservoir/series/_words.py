"""The vocabulary of flow records: names of months and of columns, in several languages."""

import re
from functools import lru_cache

from framework.toolkit import plain_name

fold = plain_name
"""Text without letter case or accents."""


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The folded words of a heading, which may be written as snake_case or CamelCase."""
    return tuple(re.findall(r"[^\W\d_]+", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", text))))


class Terms:
    """Words for one idea. A `*` stands for any letters, as in German compounds."""

    def __init__(self, terms: str) -> None:
        self._terms = terms
        self._pattern = re.compile("|".join(fold(terms).replace("*", ".*").split()))

    def __or__(self, other: "Terms") -> "Terms":
        return Terms(f"{self._terms} {other._terms}")

    def within(self, text: str) -> bool:
        return any(self._pattern.fullmatch(word) for word in words(text))


YEAR = Terms(
    "year years yr yyyy yy wy *jahr année an año anno ano år jaar rok vuosi yıl год سال 年 年份"
)
MONTH = Terms(
    "month mon mo mm mnth monat mois mes mese maand månad måned miesiąc ay месяц ماه 月 月份"
)
DAY = Terms("day dd dy tag jour día giorno dag dzień den gün день روز 日")
DEKAD = Terms("de[ck]ad* decena decêndio ten tenday* part period декада دهه 旬")
HOUR = Terms("hour hr hh hhmm time stunde uhrzeit heure hora ora saat час ساعت 时")
MINUTE = Terms("minute minuto mi mn")
REVISED = Terms("updated modified published issued created exported revised retrieved")
UTC = Terms("utc gmt tu")
DAY_OF_YEAR = Terms("doy jday yday julian")
DATE = Terms("date* *datum fecha data dato time* zeit* tarih дата تاریخ 日期 时间")
TIMES = DATE | YEAR | MONTH | DAY
COUNTER = Terms("period index step t n row unnamed hour hh minute week days ردیف")
WATER_YEAR = Terms("water wateryear wy hydro* hyd abflussjahr wasser* آبی")
END = Terms("end ending ended to until bis till fin")
TOTAL = Terms(
    "total* sum summe somme suma mean average avg mittel* moyenne media promedio annual "
    "min max minimum maximum median std count جمع مجموع میانگین متوسط سالانه حداکثر حداقل"
)
UNIT = Terms("unit units *einheit unité unidad* unità enhet eenheid jednotka jednostka واحد")

FLOW = Terms(
    "*flow *flows discharge runoff q qobs *abfluss* *zufluss* durchfluss débit* apport* caudal* "
    "aport* portata vazão afvoer debiet vattenföring vannføring virtaama przepływ průtok debi "
    "расход приток دبی آبدهی آورد ورودی جریان akım *流量* *径流* *来水*"
)
WATER = Terms("demand* loss* release* evap* volume* storage benefit* need* limit* value")
DEPTH = Terms("evap* *verdunstung precip* rain* تبخیر")
DEMAND = Terms("demand* need* *bedarf نیاز")
STORAGE = Terms(
    "storage* stored stock content contents *inhalt *speichervolumen reserva almacen* embalsad* "
    "armazen* invasato stocké *蓄水* *库容* ذخیره"
)
CUMULATIVE = Terms("cum *cumul* kumul* 累计* تجمعی")
TRANSFORMED = Terms("log ln logarithm* anomal*")
MOVEMENT = FLOW | Terms("change delta diff* gain loss* release* spill* withdraw* evap* demand*")
"""With one of these, "storage" names only the place."""
PLACE = Terms("station* site* location* reservoir* lake dam river estación")
FACTOR = Terms("factor faktor facteur multiplier scale scalar exponent")
_FILLER = Terms(
    "in en em w в of the as is are and a unit* *einheit mean avg average *mittel* moyen* medi[ao] "
    "total* sum net gross min* max* daily monthly weekly hourly annual obs* sim* measured computed "
    "calculated estimated natural* unimpaired unregulated provisional rate depth water at end"
)
STATE = Terms(
    "stage level height elev* gage *stand pegel hauteur niveau cote altura nivel cota livello "
    "vattenstånd temp* tmax tmin tmean tavg ph turbidity conductance اشل تراز دما"
)
WEATHER = Terms("precip* prcp rain* snow* swe pet niederschlag pluie lluvia wind humidity بارش")
QUANTITY = FLOW | WATER | DEPTH | WEATHER | STATE
_BESIDE_UNIT = _FILLER | FLOW | WATER | DEPTH | STORAGE | STATE
FLAG = Terms(
    "*flag* cd code* quali* kvalitet sym symbol* *status statut grade approval interpolation "
    "method* continuité count remark* comment* note notes lat latitude lon long longitude"
)
SERIES_KEY = Terms(
    "id no nr number *nummer station* site estación indroea sensor param* variable grandeur "
    "statistic"
)
MEAN = Terms("mean avg average *mittel* moyen* media medio")
EXTREME = Terms("min max minim* maxim* peak")

NO_FLOW = {"dry", "zfl", "no flow", "zero flow", "trocken", "a sec", "seco", "secco", "kuru", "خشک"}
"""A dry bed is a measurement of zero, and no gap. ZFL is the USGS's code for it."""
NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none", "missing", "ice", "-", "--", "---", "?"}
"""In a file without dates, these are told from a heading by name."""

_MONTHS = """
january february march april may june july august september october november december
januar februar märz april mai juni juli august september oktober november dezember
jänner feber maerz april mai juni juli august september oktober november desember
janvier février mars avril mai juin juillet août septembre octobre novembre décembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
januari februari maart april mei juni juli augustus setiembre oktober november december
januari februari marts april maj juni juli augusti september oktober november december
jan feb mrz apr may jun jul aug sep oct nov dec
jan feb mrt apr may jun jul aug sep oct nov dec
styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień
leden únor březen duben květen červen červenec srpen září říjen listopad prosinec
ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık
январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь
января февраля марта апреля мая июня июля августа сентября октября ноября декабря
ژانویه فوریه مارس آوریل مه ژوئن ژوئیه اوت سپتامبر اکتبر نوامبر دسامبر
"""
_SOLAR_HIJRI_MONTHS = """
فروردین اردیبهشت خرداد تیر مرداد شهریور مهر آبان آذر دی بهمن اسفند
فروردین اردیبهشت خرداد تیر امرداد شهریور مهر آبان آذر دی بهمن اسفند
farvardin ordibehesht khordad tir mordad shahrivar mehr aban azar dey bahman esfand
farvardin ordibehesht khordad tir amordad shahrivar mehr aban azar dei bahman isfand
"""


def _month_numbers(table: str) -> dict[str, int]:
    """Each name, and each abbreviation of three letters or more that fits only one month."""
    names = {name: i % 12 + 1 for i, name in enumerate(fold(table).split())}
    fits: dict[str, set[int]] = {}
    for name, month in names.items():
        for length in range(3, len(name)):
            fits.setdefault(name[:length], set()).add(month)
    return {short: min(months) for short, months in fits.items() if len(months) == 1} | names


SOLAR_HIJRI_MONTHS = _month_numbers(_SOLAR_HIJRI_MONTHS)
MONTHS = SOLAR_HIJRI_MONTHS | _month_numbers(_MONTHS)


def names_storage(text: str) -> bool:
    """Whether a text speaks of stored water, and not merely of a dam that stores it."""
    if re.search(r"(?i)capacity|pumped|storage (?:dam|reservoir|scheme|project|system|weir)", text):
        return False
    is_volume = re.search("(?:reservoir|lake) volume", " ".join(words(text)))
    return STORAGE.within(text) or bool(is_volume)


def is_beside_unit(word: str) -> bool:
    """Whether a word is known to leave the unit beside it as it is."""
    return _BESIDE_UNIT.within(word)


def month_named(text: str) -> int | None:
    """The month, if its name is all that `text` holds."""
    return MONTHS.get(fold(text).rstrip(".")) if text[:1].isalpha() else None


def names_solar_hijri_month(text: str) -> bool:
    return any(word in SOLAR_HIJRI_MONTHS for word in words(text))
