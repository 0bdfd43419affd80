"""From a text file's bytes, in whatever encoding, to UTF-8 with plain line ends."""

import codecs
import re

from auction.errors import Fault, InputError

WESTERN = "cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp932", "cp949", "cp950", "gbk"]
_UTF8_LETTER = re.compile(rb"[\xc2\xc3\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
_NOT_WESTERN = re.compile(
    rb"[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d]"
    rb"|[\xa1-\xff]{4}|(?<![A-Za-z\x80-\xff])[\xb0-\xff][\xa1-\xff]+(?![A-Za-z\x80-\xff])"
)
_OPENING_FENCE = re.compile(rb"\A(\s*)```\w*")


def to_utf8(content: bytes, file: str, code_page: str | None) -> bytes:
    """`code_page` is used only for bytes that are not Unicode."""
    marked = _marked_encoding(content)
    if marked or not content.isascii():
        content = _decoded(content, file, marked, code_page).encode(errors="replace")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if _OPENING_FENCE.match(content):
        content = _OPENING_FENCE.sub(rb"\1", content).rstrip().removesuffix(b"```")
    return content.removesuffix(b"\x1a")


def looks_western(content: bytes) -> bool:
    """Whether this is not Unicode, and reads as Western European words in Windows-1252.

    >>> [looks_western(text.encode(page)) for text, page in [("Örö", "cp1252"), ("Юг", "cp1251")]]
    [True, False]
    """
    if content.isascii() or _marked_encoding(content):
        return False
    try:
        content.decode()
    except UnicodeDecodeError:
        return not (_UTF8_LETTER.search(content) or _NOT_WESTERN.search(content))
    return False


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", content[1:64:2]), ("utf-16-be", content[:64:2])):
        if len(high_bytes) > 1 and high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    return None


def _decoded(content: bytes, file: str, marked: str | None, code_page: str | None) -> str:
    for encoding in [marked] if marked else ["utf-8", code_page or "utf-8"]:
        try:
            return content.decode(encoding)
        except (UnicodeError, LookupError) as error:
            start = getattr(error, "start", 0)
    if marked or (not code_page and len(_UTF8_LETTER.findall(content[: 2**20])) > 1):
        remedy = "The file is damaged or mixes encodings: retype that text and save it as UTF-8."
    else:
        remedy = f"Save it as UTF-8, or name its code page: {_likely(content, start)}."
    problem = f"the byte 0x{content[start]:02X} is not text in the {encoding} encoding"
    raise InputError(Fault(problem, remedy, file, content.count(b"\n", 0, start) + 1))


def _likely(content: bytes, start: int) -> str:
    from charset_normalizer import from_bytes

    sample = content[content.rfind(b"\n", 0, start) + 1 :][: 2**14]
    best = None if looks_western(sample) else from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    page = best.encoding if best else WESTERN
    text = re.split(rb"[,;\t\n]", content[start : start + 20])[0].decode(page, errors="ignore")
    return f'read.encoding = "{page}" would give {text!r}'
