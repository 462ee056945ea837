"""Turns bytes into text, finding the encoding when none is given."""

import codecs
import re
from collections import Counter
from itertools import islice

from duckforecast.readers.errors import YearbookError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In order of preference, for text that is equally plausible in several.
_DOUBLE_BYTE = ("cp950", "big5hkscs", "gb18030", "cp932", "cp949", "euc_jp")
_SINGLE_BYTE = ("cp1252", "cp1250", "cp1251", "mac_roman", "cp850")
_CHARDET_NAMES = {"cp950": "big5hkscs", "euc_jp": "euc_jis_2004"}  # It knows these by their supersets.
# Both shares were chosen on short headers in each encoding, as in this module's tests.
_PLAUSIBLE_ENOUGH = 0.8  # Of the characters beyond ASCII. Names of places and people use rare ones.
_NEARLY_AS_PLAUSIBLE = 0.9  # Of the best encoding's score.
_SAMPLE_FIELDS = 2000

_FIELD = re.compile(rb"[^,;\t\r\n]+")
_WORD = re.compile(r"[^\W\d_²³¹ºª]+")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_WESTERN_SYMBOLS = frozenset("€£¥°–—‘’“”„«»…§µ²³¹ºª±×·•†‡‰©®½¼¾\xa0")
_ASIAN_SYMBOLS = frozenset("…—–─△▲▽▼○●□■◇◆※℃→ㆍ¹²³⁴①②③④⑤ⅠⅡⅢⅣ㈜")
# Words that head tables in Chinese, Japanese and Korean. A wrong encoding hardly ever produces one.
_TABLE_WORDS = re.compile(
    "年[度月份次]|月份|日期|[時时][間间点]|[合總总][計计]|総数|[單单単]位|人[口數数]|全[國国]|指[數数標标]|地[區区域]|[項项]目|"
    "[進进輸][口出入]|出口|平成|昭和|令和|시점|[연년]도|합계|단위|전국|항목|구분|지역|인구|\\d ?[年月년월]"
)


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Returns the text, without a byte-order mark, and the name of its encoding."""
    encoding = encoding or _marked_encoding(data) or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise YearbookError(_undecodable(data, encoding, error)) from None
    except (LookupError, ValueError):
        raise YearbookError(f"encoding {encoding!r} is unknown; use a name such as 'utf-8' or 'cp950'") from None
    _refuse_binary(text)
    return text.lstrip("\ufeff"), encoding


def _refuse_binary(text: str) -> None:
    head = text[:4096]
    if len(_CONTROL.findall(head)) > len(head) / 50:
        raise YearbookError("the file holds binary data, not a table; save it as CSV, XLSX, XLS or ODS")


def _undecodable(data: bytes, encoding: str, error: UnicodeDecodeError) -> str:
    if error.end >= len(data) and error.reason.startswith(("unexpected end", "truncated", "incomplete")):
        return "the file is truncated: it ends in the middle of a character; download or save it again"
    line = data.count(b"\n", 0, error.start) + 1
    fitting = (each for each in ("utf-8", *_DOUBLE_BYTE, *_SINGLE_BYTE) if "\ufffd" not in data.decode(each, "replace"))
    example = next((f", as in encoding := '{each}'" for each in fitting), "")
    return (
        f"line {line} has a byte (0x{data[error.start]:02X}) that is not {encoding}; "
        f"correct that line, or name the file's encoding{example}"
    )


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\x1b$B" in data[:4096] and data.isascii():
        return "iso2022_jp"
    # Digits and separators leave every other byte of UTF-16 zero.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _unmarked_encoding(data: bytes) -> str:
    text = data.decode("utf-8", errors="replace")
    damaged = text.count("\ufffd")
    if not damaged:
        return "utf-8"
    _refuse_binary(text)
    intact = len(text) - len(text.encode("ascii", errors="ignore")) - damaged
    # UTF-8 with a stray byte must be reported: any code page would garble all the rest.
    return "utf-8" if intact >= 2 * damaged else _code_page(data)


def _code_page(data: bytes) -> str:
    """Picks the code page in which the text reads as words.

    A table has too little prose for a statistical detector alone, which takes short Big5 or French headers for
    other languages. So chardet only chooses among the plausible East Asian encodings, or advises if none is.
    """
    lines = islice((line for line in data.splitlines() if not line.isascii()), 10 * _SAMPLE_FIELDS)
    fields = dict.fromkeys(field for line in lines for field in _FIELD.findall(line) if not field.isascii())
    sample = b"\n".join(list(fields)[:_SAMPLE_FIELDS])
    scores = {encoding: _plausibility(sample, encoding) for encoding in (*_DOUBLE_BYTE, *_SINGLE_BYTE)}
    best = max(scores, key=scores.__getitem__)
    if scores[best] < _PLAUSIBLE_ENOUGH:
        likely = _detect(sample, [*_DOUBLE_BYTE, *_SINGLE_BYTE]) or "cp950"
        raise YearbookError(f"the file is not UTF-8 and its encoding is unclear; name it, as in encoding := '{likely}'")
    if best not in _DOUBLE_BYTE:
        return best
    by_text: dict[str, str] = {}  # The two forms of Big5 mostly give the same text.
    for encoding in (*_DOUBLE_BYTE, "cp1251"):
        if scores[encoding] >= _NEARLY_AS_PLAUSIBLE * scores[best]:
            by_text.setdefault(sample.decode(encoding, errors="replace"), encoding)
    words = {encoding: len(_TABLE_WORDS.findall(text)) for text, encoding in by_text.items() if "\ufffd" not in text}
    candidates = [encoding for encoding, count in words.items() if count == max(words.values())] or [best]
    return candidates[0] if len(candidates) == 1 else _detect(sample, candidates) or candidates[0]


def _detect(sample: bytes, candidates: list[str]) -> str | None:
    """The most likely of the candidates, by the statistics of each language."""
    import chardet  # slow to import, and seldom needed

    ours = {codecs.lookup(_CHARDET_NAMES.get(each, each)).name: each for each in reversed(candidates)}
    ranked = chardet.detect_all(
        sample, ignore_threshold=True, compat_names=False, include_encodings=ours, no_match_encoding=next(iter(ours))
    )
    names = (codecs.lookup(each["encoding"]).name for each in ranked if each["encoding"] and each["language"])
    return next((ours[name] for name in names if name in ours), None)


def _plausibility(sample: bytes, encoding: str) -> float:
    """The share of the characters beyond ASCII that a writer would use where they stand."""
    text = sample.decode(encoding, errors="replace")
    counts = Counter(character for character in text if not character.isascii())
    if not counts:
        return 0.0
    if encoding in _DOUBLE_BYTE:
        usual = sum(count for character, count in counts.items() if _is_usual_in_asia(character, encoding))
        # An accented letter and its neighbour decode as one ideograph inside a Western word.
        usual -= len(re.findall(r"(?<![^\x00-\x7f])[^\x00-\x7f](?=[a-z])|(?<=[a-z])[^\x00-\x7f](?![^\x00-\x7f])", text))
        usual -= len(re.findall(r"(?<![^\x00-\x7f])(?:蚓|蚌)(?![^\x00-\x7f])", text))  # °C and °F, read as Big5
    else:
        usual = sum(counts[symbol] for symbol in _WESTERN_SYMBOLS)
        usual -= len(re.findall(r"[^\W\d][£¥°§²³¹±·†‡‰©®½¼¾„…“”][^\W\d]", text))
        usual += sum(_accents_if_word(word) for word in _WORD.findall(text))
    return usual / counts.total()


def _is_usual_in_asia(character: str, encoding: str) -> bool:
    if "\u3000" <= character <= "\u3011" or "\uff01" <= character <= "\uff5e" or character in _ASIAN_SYMBOLS:
        return True
    if "\u3041" <= character <= "\u30fc":
        return encoding in ("cp932", "euc_jp")
    if "\u3380" <= character <= "\u33dd":  # Units, such as ㎡.
        return True
    # Each national standard keeps its everyday characters in one range of codes.
    everyday = [("big5", b"\xa4\x40", b"\xc6\x7e")]
    if encoding == "gb18030":
        everyday.append(("gb2312", b"\xb0\xa1", b"\xd7\xf9"))
    elif encoding == "euc_jp":
        everyday = [("shift_jis", b"\x88\x9f", b"\x98\x72")]
    elif encoding == "cp932":
        everyday.append(("shift_jis", b"\x88\x9f", b"\x98\x72"))
    elif encoding == "cp949":
        everyday = [("cp949", b"\xb0\xa1", b"\xc8\xfe")]
    return any(first <= character.encode(standard, errors="ignore") <= last for standard, first, last in everyday)


def _accents_if_word(word: str) -> int:
    """Counts the letters beyond ASCII, if they could stand in one Latin or Cyrillic word."""
    accents = sum(not letter.isascii() and letter != "µ" for letter in word)
    if not (word.islower() or word.isupper() or word.istitle()):
        return 0
    if any("\u0400" <= letter <= "\u04ff" for letter in word):
        return accents if accents == len(word) else 0
    return accents if accents <= len(word) // 2 + 1 else 0
