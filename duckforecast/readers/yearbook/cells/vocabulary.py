"""The words that statistical tables share, whatever their subject."""

import re
import unicodedata

_MONTHS = (
    "january januar jänner janvier enero gennaio januari janeiro jan janv jän ene gen",
    "february februar février fevrier febrero febbraio februari fevereiro feb febr févr fevr fév fev",
    "march märz maerz mars marzo maart março marts mar mär mrz mrt",
    "april avril abril aprile apr avr abr",
    "may mai mayo maggio mei maio maj mag",
    "june juni juin junio giugno junho jun giu",
    "july juli juillet julio luglio julho jul juil lug",
    "august août aout agosto augustus augusti aug ago",
    "september septembre septiembre settembre setembro sep sept set",
    "october oktober octobre octubre ottobre outubro oct okt ott out",
    "november novembre noviembre novembro nov",
    "december dezember décembre decembre diciembre dicembre dezembro desember dec dez déc dic des",
)
MONTH_NAMES = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}

IDEOGRAPH = re.compile(r"[\u3400-\u9fff]")
ROC = re.compile(r"民[國国]|(?<![a-z])(?:r\.?o\.?c|minguo)(?![a-z])", re.I)
WEEKDAY = (
    r"(?:星期|週|周|禮拜)[一二三四五六日天]|(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?(?![a-z])"
)

_TIME_WORDS = {
    "year": r"[學学暦]?年[度份次]?|[和西]暦|[연년]도?|西元|公元|民[國国]|"
    r"year|yr|yyy+|jahr|ann[ée]e|año|anno|ano|jaar|år|rok",
    "quarter": r"季度?|四半期|분기|quarter|qtr|quartal|trimestre|kwartaal|kvartal",
    "month": r"月[份次]?|월|month|mm|monat|mois|mes|mese|mês|maand|månad",
    "day": r"日(?!期)|day|dd|tag|jour|día|giorno|dag",
    "date": r"日[期付]|基準日|날짜|일자|date|datum|fecha",
    "any": r"[時时][間间期点]|시점|기간|期[間间]?|"
    r"time|p[eé]riod[eo]?n?|período|zeit(?:raum)?|tid|ts|ds|y+mm(?:dd)?|yearmonth",
}
_TIME_WORD = re.compile("|".join(f"(?P<{name}>{words})" for name, words in reversed(_TIME_WORDS.items())))
_TIME_AT_AN_END = re.compile("^(?:{0})|(?:{0})$".format("日期|年[度份月季]|月份|[時期]間"))
_AROUND_TIME = re.compile(
    r"中華|統計|统计|資料|會計|[別别底末及與별]|\b(?:end(?:ing|ed)?|financial|of|and|or|the|roc|ad|fiscal|calendar|ref|reference|code)\b|[\W_]"
)

# Numbered quarters and months, and names of months, also in languages whose times the reader cannot read.
_PART = (
    r"(?:quart[ae]\w*|qtr|trim\w*|k[vw]art\w*|k[vw]|čtvrtletí|štvrťrok|negyedév|çeyrek|\w*neljännes|ketvirtis|кв\w*|"
    r"τρίμηνο|quý|triwulan|ไตรมาส|semest\w+|halvår|tháng|bulan|месяц|kuu)"
)
PART_OF_YEAR = re.compile(
    rf"^(?:(?:\d\d?|[iv]{{1,3}})\w{{0,2}}\W{{0,2}}{_PART}|{_PART}\W{{0,2}}(?:\d\d?|[iv]{{1,3}}))\.?$|"
    r"^[上下]期$|^(?:(?:tammi|helmi|maalis)kuu|styczeń|luty|marzec|leden|únor|březen|январь|февраль|март|ocak|şubat|január|"
    r"február|március|ianuarie|februarie|siječanj|veljača|sausis|vasaris|ιανουάριος|φεβρουάριος|มกราคม|กุมภาพันธ์)$"
)

_SUM = (
    r"[合總总総小共年][計计]|합계|全年度?|年度?合?計|全期|總和|"
    r"(?:grand|annual|year(?:ly)?|sub)? ?totale?|annual|year|sum|"
    r"summe|(?:ins)?gesamt|jahr|totaal"
)
TOTAL = re.compile(rf"(?:(?:{_SUM})[ /]?){{1,4}}|計")
AVERAGE = re.compile(
    r"平均|\b(?:average|avg|mean|moyenne|median?|std|stdev)\b|durchschnitt|中位數|標準差|"
    r"最[高低大小]|\b(?:max|min)(?:imum)?\b|平年|평균|gemiddeld|genomsnitt|gjennomsnitt|gennemsnit|średni|средн|"
    r"\b(?:promedios?|médias?|mediana|mittel(?:wert)?|medel(?:värde)?|m[áa]xim[oa]|m[íi]nim[oa]|massim[oa])\b"
)
TO_DATE = re.compile(r"(?:[本當今]年)?累[計计積](?:[數值])?(?: ?cumulative)?|ytd|year.to.date|cumulative")
COMPARISON = re.compile(
    r"增[減减加長长]|[年月季]增|成長|變動[率數]|[漲涨]跌|比[較较上去]|[較较與与][上去前\d]|[上去前]年同|同比|[環环]比|"
    r"百分[比點]|[%‰]|[結结][構构]比|伸び?率|増[減加]|前[年月期](?:同[月期])?[比差]|증감|전[년월]\w*비|[占佔]比|year.o(?:n|ver).year|änderung|gegenüber|"
    r"\b(?:growth|changes?|chg|increase|vs|versus|compared?|yoy|y/y|mom|m/m|qoq|previous|per ?cent(?:age)?|"
    r"variaci[oó]n|variation|variazione|[ée]volution)\b"
)
REMARK = re.compile(
    r"^\W*(?:\w{0,4}[註注]\d*\s*[:.]|[数數][据據][来來]源|出典|"
    r"(?:자료|출처|주) ?\d*[:)]|[附備备]?[註注]\W*$|說明|说明|資料來源|资料来源|來源|填表|製表|"
    r"(?:foot|\w+ )?notes?\b|(?:sources?|quelle|fuente|fonte|bron|remarks?)\b|anmerkung)|^[*※©†]|^\(?\d\)"
)
RELEASE = re.compile(
    r"(?:發[行布佈]|更新|[製制列]表|列印|編製|下載|查詢|修訂|公[布告])(?:日|時間|:)|"
    r"\b(?:updated?|released?|published|printed|extracted|downloaded|generated)\b|stand:|©"
)
LINK = re.compile(
    r"\W*(?:(?:(?:go )?back|return|go|link) to (?:the )?(?:\w+ ){0,2}"
    r"(?:index|contents?|menu|top|list|overview|page)\b.*|"
    r"(?:zurück )?zu[mr] (?:inhalt|übersicht)\w*|retour (?:au|à la) \w+|volver al? \w+|.{0,6}[へに](?:戻|もど)る|"
    r"返?回(?:目[錄录次]|首[頁页]))\W*"
)
NOT_OBSERVED = re.compile(
    r"forecast|proje[ck]t|estimat|\best\b|budget|\bplan|target|outlook|provision|prelim|prognos|prévision|previsi|"
    r"proyecci|schätz|[預预予][測测估算]|推[計估]|估[計计]|見[通込]|計画|目[標标]|전망"
)
PRICE = re.compile(
    r"(?<!constant )(?<!current )(?<!market )(?<!basic )(?<!\d )\bprices\b|\b(?:price|index|indices|[íi]ndice|prix|"
    r"precios?|prezz[oi]|preços?|prijs|pris|fares?|tariffs?|wages?|exchange rates?)\b|preis|kurs\b|= ?100|"
    r"[價价価]格|[單单単物股均油米地房票售市][價价価]|指[數数]|[匯汇]率|為替|가격|지수|환율"
)
RATE = re.compile(
    r"[%‰率율률]|\b(?:rates?|yields?|ratios?|per ?cent|per (?:capita|head|1\S*)|"
    r"taux|tasas?|tass[oi]|taxas?|rente)\b|zins|利回|"
    r"temp[eé]ratur|° ?[cf]\b|[氣気气][溫温]|기온|expectancy|\bmedian\b"
)
SHARE = re.compile(r"\b(?:shares?|of total|distribution)\b|anteil|[構构]成|[結结][構构]|[占佔]|比重|구성비")
NOTE_HEADING = re.compile(
    r"(?:(?:[附備备]?[註注]記?|說明|(?:obs.|value )?(?:(?:foot)?notes?|remarks?|flags?|symbol|comments?)|"
    r"obs.status|備考|비고|anmerkung(?:en)?) ?){1,3}"
)
UNIT_HEADING = re.compile(
    r"(?:(?:(?:計量|統計|數量)?[單单単]位|단위|units?(?:.(?:of.)?measure(?:ment)?)?|uom|(?:maß)?einheit|unités?|unidad|"
    r"unità|eenheid) ?){1,3}"
)
CODE_HEADING = re.compile(
    r"コード|코드|代[碼码號号]|[編编][號号碼码]|序[號号]|[區郵]號|(?:^|[\W_])(?:codes?|id|zip|sku)$|schlüssel"
)
# Columns of numbers that say how to show a series, in the exports of statistical databases.
ATTRIBUTE_HEADING = re.compile(
    r"(?:(?:column|row|line|sort|display).?)order|sort.?key|decimals|precision|coordinate|unit.?mult(?:iplier)?|"
    r"(?:display|hierarchy).?level|base.?per(?:iod)?"
)
AGE_HEADING = re.compile(r"年齡|年龄|歲|\b(?:ages?|alter|âge|edad)\b")
SERIAL_HEADING = re.compile(r"n[or]\.?|#|[項项]次|序")


def folded(text: str) -> str:
    """Lower case, with full-width forms made plain, for matching."""
    return tidy(unicodedata.normalize("NFKC", text)).lower()


def tidy(text: str) -> str:
    """On one line, and without the spaces that spread Chinese words across a cell."""
    return re.sub(r"(?<=[\u3400-\u9fff]) (?=[\u3400-\u9fff])", "", " ".join(text.replace("\u200b", "").split()))


def time_words(heading: str, *, alone: bool = True) -> frozenset[str]:
    """Which of 'year', 'quarter', 'month', 'day' and 'any' a heading names; if `alone`, with no other subject."""
    found = set()
    for word in _AROUND_TIME.sub(" ", re.sub(r"(?<=[a-z])_", " ", folded(heading))).split():
        for part in re.findall(r"[\u3400-\u9fff]+|[^\u3400-\u9fff]+", word):
            is_time = not _TIME_WORD.sub("", part) or _TIME_WORD.fullmatch(part)
            if not is_time and alone:
                return frozenset()
            if times := part if is_time else "".join(_TIME_AT_AN_END.findall(part)):
                matches = [whole] if (whole := _TIME_WORD.fullmatch(times)) else _TIME_WORD.finditer(times)
                found |= {str(match.lastgroup) for match in matches}
    return frozenset(found)
