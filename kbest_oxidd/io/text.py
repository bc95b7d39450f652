"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator, Sequence

MAX_FILE_BYTES = 64 << 20
MAX_LINES = 2_000_000
MAX_LINE_LENGTH = 4_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# In order of preference. Chinese and Korean are tried in their basic sets, which few other bytes pass for.
_CODE_PAGES = ["cp932", "cp1251", "euc_kr", "gb2312", "cp1250", "cp1252", "cp950", "gbk", "cp949"]
# Code pages whose mess, as charset-normalizer rates it from 0 up, is this close to the least are as good.
_MESS_MARGIN = 0.25
# What a code page can hold but its users seldom write, so that it betrays a wrong reading.
_UNUSUAL = {
    "cp1252": r"[^\x00-\x7fÀ-ÿ\xa0€£¥¢‘’“”–—…•°ºªµ²½®™©«»´]|[À-ÿ]{3}",  # rare signs, or a run of accents
    "cp932": r"[\uff61-\uff9f]",  # half-width kana
    "euc_kr": r"[^\x00-\x7f가-힣]",  # anything but Hangul
    "cp1251": r"[A-Za-z][Ѐ-ӿ]|[Ѐ-ӿ][A-Za-z]|[а-я][А-Я]|[Ѐ-Я]{2}[а-ӿ]",  # mixed scripts or cases within a word
}


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return the file's content, unpacked if it is gzipped."""
    with open(path, "rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if content.startswith(b"\x1f\x8b") and len(content) <= MAX_FILE_BYTES:
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged or cut short ({error})") from None
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"the file is past the limit of {MAX_FILE_BYTES >> 20} MiB")
    return content


def decode(content: bytes, encoding: str | None, expected: Sequence[str], notes: list[str]) -> str:
    """Return the text, with every line end as a line feed and with no byte-order mark or NUL.

    A code page is guessed only for bytes that are not Unicode, and the guess is added to `notes`. It
    prefers one in which the words `expected` appear.
    """
    encoding = encoding or _unicode_encoding(content)
    if encoding is None:
        encoding = _guess_code_page(content, expected)
        notes.append(f"the file is not UTF-8 and was read as {encoding}; if names look wrong, give encoding=")
    try:
        text = content.decode(encoding)
    except LookupError:
        raise ValueError(
            f"{encoding!r} is no known text encoding; encoding= takes a name like cp1252"
        ) from None
    except UnicodeDecodeError as error:
        line = 1 + _line_feeds(content[: error.start].decode(encoding, "replace")).count("\n")
        raise ValueError(
            f"line {line} is not valid {encoding}; correct it, or give another encoding="
        ) from None
    # Old DOS programs end a file with Ctrl-Z.
    text = _line_feeds(text).replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"the file is past the limit of {MAX_LINES:,} lines")
    return text


def check_line_lengths(text: str) -> None:
    """Refuse a line that, cut into words or cells, would take many times its size in memory."""
    start = 0
    while len(text) - start > MAX_LINE_LENGTH:
        end = text.rfind("\n", start, start + MAX_LINE_LENGTH + 1)
        if end < 0:
            line = 1 + text.count("\n", 0, start)
            raise ValueError(f"line {line} is past the limit of {MAX_LINE_LENGTH:,} characters")
        start = end + 1


def lines_of(text: str) -> Iterator[str]:
    """Yield the lines, of which only a few are in memory at a time."""
    start = 0
    while (end := text.find("\n", start + (1 << 16))) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")


def _line_feeds(text: str) -> str:
    # CR CR LF is what a CSV writer leaves in a file opened in text mode on Windows.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _unicode_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    even, odd = content[0:4096:2], content[1:4096:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if 2 * high.count(0) > len(high) > 10 * low.count(0):  # digits and separators have a zero high byte
            return name
    text = content.decode("utf-8", "replace")
    invalid = text.count("\ufffd") - content.count("\ufffd".encode())
    valid = _beyond_ascii(text) - invalid
    # UTF-8 with a stray byte is damaged UTF-8, to be reported by line, and not some code page.
    return "utf-8" if valid >= 2 * invalid else None


def _is_usual(text: str, page: str) -> bool:
    unusual = len(re.findall(_UNUSUAL[page], text)) if page in _UNUSUAL else 0
    return 10 * unusual <= _beyond_ascii(text)


def _beyond_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))


def _guess_code_page(content: bytes, expected: Sequence[str]) -> str:
    readings = {}
    # Digits tell nothing of the code page and would drown the few words that do.
    words = (word for word in re.split(rb"[,;\t\r\n]+", content[: 1 << 20])[:-1] if not word.isascii())
    sample = b" ".join(words) or content[-(1 << 20) :]
    for page in _CODE_PAGES:
        try:
            content.decode(page)
        except UnicodeDecodeError:
            continue
        readings[page] = sample.decode(page, "replace")
    wanted = [word for word in expected if not word.isascii()]
    pages = [page for page, text in readings.items() if all(word in text for word in wanted)] or [*readings]
    usual = [page for page in pages if _is_usual(readings[page], page)]
    if "cp1252" in usual:  # a few accents are too little for a detector, which then favours cp1250
        return "cp1252"
    if pages and b"\0\0" not in sample:
        from charset_normalizer import from_bytes

        matches = from_bytes((sample + b" ") * (1 + 200 // len(sample)), cp_isolation=pages, threshold=1)
        mess = {page: match.chaos for match in matches for page in match.could_be_from_charset}
        least = min(mess.values(), default=0.0)
        if close := [page for page in usual + pages if page in mess and mess[page] <= least + _MESS_MARGIN]:
            return close[0]
    raise ValueError("the file is not text in any usual encoding; if it is text, give its encoding=")
