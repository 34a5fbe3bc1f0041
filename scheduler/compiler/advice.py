"""Why a step does not compile, in plain words and with the user's line.

numba wraps an error in one layer of text for each call, and keeps nothing else of it. A finding
therefore travels as marked text, from the innermost function that failed.
"""

import json
import linecache
import re
from itertools import takewhile
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

from numba.core.errors import TypingError

from scheduler.compiler.sources import home_of
from scheduler.declare.values import REPLACE_A_UNIT

PLAIN_PYTHON = "Or set `compiled = False` in the class, which keeps it in plain Python."
IF_RIGHT = "If it flies with --uncompiled, you can set `compiled = False` in the class."

_SIGNS = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "floordiv": "//", "mod": "%",
          "matmul": "@", "pow": "**", "lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==",
          "ne": "!=", "and_": "&", "or_": "|"}  # fmt: skip
_ONE_TYPE = "in compiled code it must have one type on every path"
# numba's words, ours, and the way out; there is none where plain Python would fail too.
_CAUSES = [
    (r"name '(\w+)' is not defined", r"the name '\1' is not defined", ""),
    (r"Untyped global name '(\w+)': *(.*)", r"'\1' is \2", PLAIN_PYTHON),
    (r">>> setitem\(Each\(", REPLACE_A_UNIT, ""),
    (r">>> setitem\(readonly|Cannot modify readonly",
     "this array is read-only in a step; declare one that changes as `Array = buffer()`", ""),
    (r">>> setitem\((?:Uni)?Tuple", "a tuple never changes, so assign a whole one", ""),
    (r">>> setitem\(([A-Z]\w*)\(", r"a \1 never changes, so assign a whole one: \1(...)", ""),
    (r">>> (?:static_)?getitem\((?:Tuple|.*Tuple\()", "a tuple of mixed types takes only a "
     "constant index; write its numbers alike, as (1.0, 2.5)", IF_RIGHT),
    (r">>> (?:static_)?getitem\((.*), (.*)\)", r"\1 cannot be indexed by \2", IF_RIGHT),
    (r">>> (?:<unknown function>|bool)\((.*)\)", r"\1 does not fit here", IF_RIGHT),
    (r">>> (\w+)\((.*)\)", r"compiled code has no \1(\2)", IF_RIGHT),
    (r"Cannot unify (.*) and (.*) for '([A-Za-z_]\w*)",
     rf"'\3' is both \1 and \2; {_ONE_TYPE}", PLAIN_PYTHON),
    (r"Cannot unify (.*) and (.*) for", rf"a value is both \1 and \2; {_ONE_TYPE}", PLAIN_PYTHON),
    (r"unify return type from the following types: (.*)",
     rf"the result is one of \1; {_ONE_TYPE}", PLAIN_PYTHON),
    (r"Unknown attribute '(\w+)' of type (.*)", r"in compiled code, \2 has no '\1'", IF_RIGHT),
    (r"(?:Cannot resolve setattr: \(|No definition for lowering )(.*?)\)?\.(\w+) =",
     r"a step cannot assign '\2' of \1; keep what changes in a `state()`", IF_RIGHT),
    (r"Invalid use of getiter with parameters \((.*)\)", r"a loop cannot run over \1", IF_RIGHT),
    (r"Invalid use of (.*) with (?:parameters|argument\(s\) of type\(s\):) (\(.*\))",
     r"compiled code cannot call \1 with \2", IF_RIGHT),
    (r"unsupported NumPy function '(.*?)'", r"compiled code has no \1", IF_RIGHT),
    (r"Cannot (?:infer the type of variable|type empty list)",
     "the type of an empty list or dict is unknown; start it with an entry", IF_RIGHT),
    (r"Cannot cast (.*) to (.*)", r"\1 is given where \2 is needed", IF_RIGHT),
    (r"use of cell variable", "an inner function uses a variable that is assigned after it; "
     "pass it as an argument", PLAIN_PYTHON),
    (r"yield in a closure", "a generator expression does not compile; write a loop, or use "
     "`each`", PLAIN_PYTHON),
    (r"format spec in f-strings|FORMAT_WITH_SPEC|CONVERT_VALUE",
     "a step cannot format text; emit an `event`", PLAIN_PYTHON),
    (r"Exception matching is limited", "a step can catch only `Exception`", PLAIN_PYTHON),
    (r"[Uu]nsupported (?:op-?code|bytecode)|context manager|op_[A-Z]|Illegal IR",
     "this statement does not compile", PLAIN_PYTHON),
]  # fmt: skip
_TYPES = [
    (r"#[0-9a-f]{6,}| \(input\)|: %.*|Failed in nopython.*|\w+Error: *", ""),
    (r"(?:Int)?Literal\[(\w+)\]\(.*?\)", r"\1"),
    (r"\b(float|int|complex)(?:64|128)\b", r"\1"),
    (r"\bunicode_type\b", "str"),
    (r"\bnone\b", "None"),
    (r"OptionalType\((.*?)\)(?: i\.e\..*)?", r"\1 or None"),
    (r"(?:readonly )?array\((\w+), (\dd), \w\)", r"\2 array"),
    (r"\b(?!Each|UniTuple)([A-Z]\w*)\(\w+ x \d+\)", r"\1"),
    (r"\b(?:Uni)?Tuple\(", "tuple("),
    (r"(?:Int)?Enum<\w+>\((\w+)\)", r"\1"),
    (r"<iv=.*?>|reflected ", ""),
    (r"Function\(<(?:built-in )?\w+ '?([\w.]+).*?>\)", r"\1"),
]


class Finding(NamedTuple):
    cause: str
    way_out: str
    place: str = ""

    def error(self, loc: Any = None) -> Exception:
        return TypingError(f"<finding {json.dumps(self).encode().hex()}>", loc)  # type: ignore[no-any-return]

    def __str__(self) -> str:
        return "\n  ".join(filter(None, (self.cause, self.place, self.way_out)))


def mistake(cause: str, loc: Any = None) -> Exception:
    """What is wrong in plain Python too."""
    return Finding(_plain(cause), "").error(loc)


def refusal(cause: str, loc: Any = None) -> Exception:
    """What only plain Python can do."""
    return Finding(cause, PLAIN_PYTHON).error(loc)


def finding_of(error: Exception, function: FunctionType) -> Finding:
    """What an error in compiling a function comes to, placed there unless it has a place."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    if marked := re.search(r"<finding (\w+)>", text):
        finding = Finding(*json.loads(bytes.fromhex(marked[1])))
    else:
        finding = _translated(text)
    if finding.place or home_of(function).startswith(("scheduler.", "fsw.maths")):
        return finding
    code = function.__code__
    loc = getattr(error, "loc", None)
    file, line = code.co_filename, code.co_firstlineno
    if loc and loc.filename == file and loc.line:
        line = loc.line
    elif found := re.search(rf'{re.escape(Path(file).name)}(?:", line | \()(\d+)', text):
        line = int(found[1])
    linecache.checkcache(file)
    place = f"{file}, line {line}: {linecache.getline(file, line).strip()}"
    if wrapped := getattr(function, "__wrapped__", None):
        decorator = code.co_qualname.partition(".<locals>")[0]
        place += f"\n  in the decorator '{decorator}' of {getattr(wrapped, '__name__', wrapped)}"
    return finding._replace(place=place)


def _translated(text: str) -> Finding:
    operation = re.search(r">>> (\w+)\((.*)\)", text)
    if operation and (sign := _SIGNS.get(operation[1].removeprefix("i"))):
        return Finding(f"compiled code has no {sign} for ({_plain(operation[2])})", IF_RIGHT)
    for pattern, cause, way_out in _CAUSES:
        if found := re.search(pattern, text):
            return Finding(_plain(found.expand(cause)), way_out)
    lines = (line.strip() for line in _plain(text).splitlines())
    cause_lines = takewhile(lambda line: not line.startswith(("During", "File")), lines)
    return Finding(next(filter(None, cause_lines), "this does not compile"), IF_RIGHT)


def _plain(text: str) -> str:
    for pattern, words in _TYPES:
        text = re.sub(pattern, words, text)
    return text
