"""The one place where a user's file becomes text."""

import codecs
import contextlib
import logging
import re
from pathlib import Path

from fswsim.inputs import limits
from scheduler.errors import InputError, suggest

log = logging.getLogger("fswsim.inputs")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Almost any bytes decode in an old code page. Each pattern finds what text in it would not hold.
_LEGACY = {
    "Windows-1252": ("cp1252", r"[^\0-\x7fÀ-ÿŠšŒœŽž\xa0°²³µ·±§©«»¡¿ºª€£‘’“”„–—…•]|[À-ÿŠšŒœŽž]{3}"),
    "Shift-JIS": ("cp932", r"[\x80\uff61-\uff9f\ue000-\uf8ff]|[A-Za-z][一-鿿]|[一-鿿][a-z]"),
}


def read_text(path: Path, limit: int = limits.TABLE_BYTES) -> str:
    """With plain line ends, whatever the encoding."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        near = [p.name for p in path.parent.glob(f"*{path.suffix}")] if path.parent.is_dir() else []
        hint = suggest(path.name, near) if near else "check the path"
        raise InputError(f"there is no file '{path}'; {hint}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read '{path}': {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"larger than the limit of {limit // 2**20} MB", (), str(path))
    text = _decoded(data, path)
    if "\0" in text:
        raise InputError(
            "not a text file; from a spreadsheet, save it as CSV or .xlsx", (), str(path)
        )
    if "\r" in text:
        text = re.sub(r"\r+\n?", "\n", text)
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _decoded(data: bytes, path: Path) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not marked and b"\0" in data:
        even, odd = data[0::2].count(0), data[1::2].count(0)
        if max(even, odd) > len(data) / 4 > 4 * min(even, odd):
            marked = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    readings = {}
    for name, (codec, unlikely) in () if marked else _LEGACY.items():
        with contextlib.suppress(UnicodeDecodeError):
            if not re.search(unlikely, text := data.decode(codec)):
                readings[name] = text
    if len(readings) == 1:
        ((name, text),) = readings.items()
        log.info("%s is not UTF-8; read as %s", path, name)
        return text
    if b"\0" in data and not marked:
        return "\0"
    doubt = "could be either Windows-1252 or Shift-JIS" if readings else "is not known"
    raise InputError(f"the encoding of line {line} {doubt}; save it as UTF-8", (), str(path))
