"""The one place where a user's file becomes text."""

import codecs
from pathlib import Path

from scheduler.errors import InputError, suggest


def read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        near = [p.name for p in path.parent.glob(f"*{path.suffix}")] if path.parent.is_dir() else []
        hint = suggest(path.name, near) if near else "check the path"
        raise InputError(f"there is no file '{path}'; {hint}") from None
    except OSError as error:
        raise InputError(f"cannot read '{path}': {error.strerror}") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8; save it as UTF-8", (), str(path)) from None
