"""A module's parameters: from what was typed to SI values, and back for the manifest."""

import ast
import difflib
import enum
import math
import re
from collections.abc import Mapping
from datetime import datetime, time
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from fsw.maths import Matrix, Quaternion, Vector, diagonal, rotation
from fsw.maths.rotation import from_euler_angles
from fsw.models.headings import Heading
from fswsim.inputs import units
from fswsim.inputs.coordinates import in_degrees
from fswsim.inputs.dates import read_date
from fswsim.inputs.headers import Keys, headings_for
from fswsim.inputs.tables import read_rows
from fswsim.inputs.text import log, read_text
from fswsim.mission.reading.schema import explained
from scheduler import Each, Value
from scheduler.declare.block import depth
from scheduler.declare.fields import REQUIRED, Role
from scheduler.declare.layout import cached, declarations, record_class, value_kind
from scheduler.errors import InputError, Key, gathered, keyed, raise_all, suggest

_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?!\d)")  # as in [1,000, 2,500]
_ATTITUDES = "an attitude is [w, x, y, z], { axis, angle } or { roll, pitch, yaw }"


@cached
def parameters(cls: type) -> dict[str, Any]:
    return {name: d for name, d in declarations(cls).items() if d[0].role is Role.PARAM}


def read_parameters(cls: type, table: Any) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table with {', '.join(parameters(cls))}")
    values, errors = {}, list[InputError]()
    for name, value in table.items():
        with gathered(errors), keyed(name):
            if name not in parameters(cls):
                raise InputError(f"unknown key; {suggest(name, parameters(cls))}")
            declared, annotation = parameters(cls)[name]
            heading = _headings(cls).get(name)
            if heading and heading.hemispheres and isinstance(value, str):
                value = in_degrees(value, heading.hemispheres) or value
            values[name] = read_value(annotation, value, declared.unit)
    raise_all(errors)
    return values


def read_value(annotation: Any, value: Any, unit: str) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if annotation is float:
        return units.number(value, unit)
    origin, options = get_origin(annotation), get_args(annotation)
    if type(None) in options:
        return None if value is None else read_value(options[0], value, unit)
    if (
        isinstance(value, Mapping)
        and value.keys() - {"sheet"} == {"file"}
        and (annotation is str or origin is list)
    ):
        return _read_file(annotation, Path(str(value["file"])), value.get("sheet"))
    if group := record_class(annotation):
        return read_parameters(group, value)
    if annotation is str and isinstance(value, time):
        return value.isoformat()
    if annotation is datetime:
        return read_date(value)
    if origin is Each:
        value, part = _unpacked(value), value_kind(options[0])
        assert part is not None
        shared = _nesting(value) <= depth(part)
        return (
            read_value(options[0], value, unit) if shared else _read_list(options[0], value, unit)
        )
    if origin is list:
        return _read_list(options[0], _unpacked(value), unit)
    if origin is dict and isinstance(value, Mapping):
        return _read_entries(options[1], value, unit)
    if origin is Literal:
        return _choice(value, {str(option): option for option in options})
    if isinstance(annotation, type) and issubclass(annotation, enum.Enum):
        name = value.name if isinstance(value, annotation) else value
        return _choice(name, {member.name.lower(): member for member in annotation})
    if isinstance(annotation, type) and issubclass(annotation, Value):
        return _read_compound(annotation, _unpacked(value), unit)
    try:
        if annotation in (int, bool) and not isinstance(value, str):
            return _adapter(annotation).validate_python(value, strict=True)
        return _adapter(annotation).validate_python(value)
    except ValidationError as failure:
        raise explained(failure) from None


@cached
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation, config=ConfigDict(arbitrary_types_allowed=True))


def _choice(value: Any, options: Mapping[str, Any]) -> Any:
    for name, option in options.items():
        if name.lower() == str(value).lower():
            return option
    raise InputError(f"'{value}' is not one of the choices; {suggest(str(value), options)}")


def _read_file(annotation: Any, path: Path, sheet: Any) -> Any:
    if annotation is str:
        return read_text(path)
    group = record_class(get_args(annotation)[0])
    if group is None:
        raise InputError("only a list of tables can come from a file")
    # A vector may be spread over columns, as in telemetry: NAME_x, NAME_y, NAME_z.
    kinds = {name: _required(kind) for name, (_, kind) in parameters(group).items()}
    spread = {n: [f"{n}_{part}" for part in getattr(k, "part_names", ())] for n, k in kinds.items()}
    expected = [column for name, parts in spread.items() for column in (name, *parts)]
    keys = Keys(expected, [name for name in kinds if kinds[name] is str], _headings(group))
    table = read_rows(path, keys, None if sheet is None else str(sheet))
    # A column of remarks is left out with a notice; one that looks misspelt is refused below.
    found = {name for cells in table.values() for name in cells}
    absent = [name for name in expected if name not in found]
    others = {name for name in found - {*expected} if not difflib.get_close_matches(name, absent)}
    for name in sorted(others):
        log.warning("%s: the column '%s' is not used; known are %s", path, name, ", ".join(kinds))
    rows = []
    errors: dict[Key, InputError] = {}  # the first of each column
    for line, cells in table.items():
        row: dict[str, Any] = {name: cell for name, cell in cells.items() if name not in others}
        for name, parts in spread.items():
            if parts and row.keys() >= {*parts} and name not in row:
                row[name] = [row.pop(part) for part in parts]
        try:
            for parts in (parts for parts in spread.values() if row.keys() & {*parts}):
                for empty in (part for part in parts if part in found and part not in row):
                    raise InputError("this cell is empty", (empty,))
            rows.append(read_parameters(group, row))
            group(**rows[-1])  # so that what it refuses is named by its line too
        except InputError as failure:
            for error in failure.errors:
                cause = _for_a_column(group, error)
                errors.setdefault(error.key, InputError(cause, error.key, f"{path}, line {line}"))
    raise_all(list(errors.values()))
    return rows


@cached
def _headings(cls: type) -> dict[str, Heading]:
    unit_of = {name: declared.unit for name, (declared, _) in parameters(cls).items()}
    return headings_for(unit_of, getattr(cls, "headings", {}))


def _for_a_column(group: type, error: InputError) -> str:
    """In a table, the edit belongs in the header."""
    if "must name its unit" not in error.cause or error.key[0] not in parameters(group):
        return error.cause
    name = str(error.key[0])
    unit = parameters(group)[name][0].unit
    fix = f"head the column `{name} ({units.readable(unit)})` or `{name} ({unit})`"
    return f"an angle or angular rate must name its unit: {fix}"


def _required(annotation: Any) -> Any:
    """X, of `X | None`."""
    return get_args(annotation)[0] if type(None) in get_args(annotation) else annotation


def _read_list(annotation: Any, values: Any, unit: str) -> list[Any]:
    if not isinstance(values, list | tuple):
        raise InputError(f"expected a list, not {values!r}")
    return list(_read_entries(annotation, dict(enumerate(values)), unit).values())


def _read_entries(annotation: Any, values: Mapping[Any, Any], unit: str) -> dict[Any, Any]:
    entries, errors = {}, list[InputError]()
    for name, value in values.items():
        with gathered(errors), keyed(name):
            entries[name] = read_value(annotation, value, unit)
    raise_all(list({e.cause: e for e in reversed(errors)}.values())[::-1])  # a vector has one unit
    return entries


def _unpacked(value: Any) -> Any:
    """A text such as "[1, 2, 3] km" as a list of texts, each with the unit."""
    if not isinstance(value, str) or not (halves := units.split_list(value)):
        return value

    def with_unit(part: Any) -> Any:
        if isinstance(part, list):
            return list(map(with_unit, part))
        return f"{part!r} {halves[1]}".strip()

    if _THOUSANDS.search(halves[0]) and re.search(r"\d,\s", halves[0]):
        raise InputError(f"'{value}' is ambiguous: write no separator of thousands")
    try:
        return with_unit(ast.literal_eval(" ".join(halves[0].split())))
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        raise InputError(f"cannot read '{value}'; write it like \"[1, 2, 3] m\"") from None


def _nesting(value: Any) -> int:
    value = _unpacked(value)
    return 1 + (_nesting(value[0]) if len(value) else 0) if isinstance(value, list | tuple) else 0


def _read_compound(cls: type[Value], value: Any, unit: str) -> Value:
    if cls is Quaternion and isinstance(value, Mapping):
        return _read_attitude(value)
    if cls is Quaternion and not (isinstance(value, list | tuple) and len(value) == 4):
        raise InputError(_ATTITUDES)
    if cls is Matrix and isinstance(value, Mapping) and unit == "kg m^2":
        return _read_cad_inertia(value, unit)
    if cls is Matrix and _nesting(value) < 2:
        if _nesting(value):
            return diagonal(read_value(Vector, value, unit))
        return diagonal(Vector.of([units.number(value, unit)] * 3))
    if not isinstance(value, list | tuple) or len(value) != len(cls.part_names):
        raise InputError(f"expected {len(cls.part_names)} values: {', '.join(cls.part_names)}")
    result = cls.of(_read_list(cls.part_type, value, unit))
    if isinstance(result, Quaternion) and (error := abs(result.norm() - 1)) > 1e-14:
        if error > 1e-3:
            raise InputError(f"a quaternion's length must be 1, not {result.norm():.6g}")
        return result.unit()
    return result


def _read_cad_inertia(table: Mapping[str, Any], unit: str) -> Matrix:
    """Its products are the integrals of x y dm, and the tensor holds their negatives."""
    if table.keys() != {"cad"} or isinstance(table["cad"], Mapping):
        raise InputError("an inertia is a tensor, or { cad = ... } with the products as integrals")
    with keyed("cad"):
        rows = read_value(Matrix, table["cad"], unit)
    return Matrix.of(
        [v if i == j else 0.0 - v for j, v in enumerate(r)] for i, r in enumerate(rows)
    )


def _read_attitude(table: Mapping[str, Any]) -> Quaternion:
    if table.keys() == {"axis", "angle"}:
        with keyed("axis"):
            axis: Vector = read_value(Vector, table["axis"], "")
            if axis.norm() == 0:
                raise InputError("an axis cannot be zero")
        with keyed("angle"):
            return rotation(axis.unit() * units.number(table["angle"], "rad"))
    names = "roll", "pitch", "yaw"
    if table.keys() - names:
        raise InputError(_ATTITUDES)
    angles = _read_entries(float, table, "rad")
    return from_euler_angles(Vector.of(angles.get(name, 0.0) for name in names))


def written_parameters(cls: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """With defaults filled in, in a form that reads back to the same bits."""
    written = {}
    for name, (declared, annotation) in parameters(cls).items():
        value = values.get(name, declared.default)
        unlimited = isinstance(value, float) and math.isinf(value)
        if value is not REQUIRED and value is not None and not unlimited:
            written[name] = _written(annotation, value, declared.unit)
    return written


def _written(annotation: Any, value: Any, unit: str) -> Any:
    inner = [Any, *(option for option in get_args(annotation) if option is not type(None))][-1]
    if type(None) in get_args(annotation):
        return _written(inner, value, unit)
    if group := record_class(annotation):
        return written_parameters(group, value)
    if isinstance(value, enum.Enum):
        return value.name.lower()
    if isinstance(value, Mapping):
        return {name: _written(inner, part, unit) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_written(inner, part, unit) for part in value]
    if isinstance(value, float) and unit:
        return f"{value!r} {unit}"
    return to_jsonable_python(value, fallback=repr)
