"""From bytes in any common encoding to blocks of whole lines."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from .._errors import InputError
from .columns import loose

MAX_LINE = 64 << 20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    "cp1252",
    "cp1251",
    "cp1250",
    "cp932",
    "gbk",
    "cp949",
    "big5",
    "cp1253",
    "cp1254",
    "mac_roman",
    "cp850",
]
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")


class Decoder:
    """Yields text in blocks that end at a line's end, as soon as the bytes for one have come.

    Text that is not Unicode is read in the code page that spells the column names asked for.
    Failing that it is guessed, which can garble words but not digits; `guessed` then names it.
    """

    def __init__(self, chunks: Iterable[bytes], encoding: str | None, names: list[str]) -> None:
        self._chunks, self._encoding = iter(chunks), encoding
        self._names = [loose(name) for name in names if not name.isascii()]
        self._code_page: str | None = None
        self.guessed: str | None = None

    def __iter__(self) -> Iterator[str]:
        blocks = self._blocks()
        opening = next(blocks, "").removeprefix("\ufeff")
        if len(_BINARY.findall(opening[:4096])) > max(len(opening[:4096]) // 16, 2):
            raise InputError(
                "this is neither text nor xlsx, Parquet, WAV or NumPy data; "
                "`cimfpga stream --raw` reads bare samples"
            )
        return chain([opening], blocks)

    def _blocks(self) -> Iterator[str]:
        opening = b""
        while len(opening) < 4 and (chunk := next(self._chunks, b"")):
            opening += chunk
        encoding = self._encoding or _unicode_form(opening)
        errors = "surrogateescape" if encoding is None else "strict"
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(encoding or "utf-8")(errors), translate=True
        )
        rest = ""
        try:
            for chunk in chain([opening], self._chunks):
                lines, newline, rest = (rest + decoder.decode(chunk)).rpartition("\n")
                if newline:
                    yield self._mended(lines + newline)
                elif len(rest) > MAX_LINE:
                    raise InputError(f"a line is longer than {MAX_LINE >> 20} MiB")
            if rest := rest + decoder.decode(b"", final=True):
                yield self._mended(rest.removesuffix("\n") + "\n")
        except UnicodeError as error:
            raise InputError(f"is not {encoding} text ({error}); try --encoding") from None

    def _mended(self, text: str) -> str:
        if text.isascii() or not _NOT_UTF8.search(text):
            return text
        raw = text.encode("utf-8", "surrogateescape")
        self._code_page = self._code_page or self._detect(raw)
        return raw.decode(self._code_page, "replace")

    def _detect(self, raw: bytes) -> str:
        sample = b"\n".join([line for line in raw.split(b"\n") if not line.isascii()][:200])
        for page in ("utf-8", *_CODE_PAGES) if self._names else ():
            text = loose(sample.decode(page, "replace"))
            if all(name in text for name in self._names):
                return page
        self.guessed = "cp1252"
        # Western text has lone accented letters, too few for a detector. Other scripts have runs.
        if re.search(rb"[\x80-\xff]{3}", sample):
            from charset_normalizer import from_bytes

            if best := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
                self.guessed = best.encoding
        return self.guessed


def _unicode_form(opening: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or from the zero bytes in ASCII letters."""
    for mark, encoding in _MARKS.items():
        if opening.startswith(mark):
            return encoding
    if re.match(rb"(?:[\t-~]\0){2}", opening):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[\t-~]){2}", opening) else None
