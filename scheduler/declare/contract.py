"""Mistakes in a module's class, found before it flies. Most would otherwise pass in silence."""

import difflib
import inspect
import re
from string import Formatter
from typing import Any, get_args

from scheduler.declare.fields import Field, Level, Role
from scheduler.declare.layout import (
    Layout,
    cached,
    count_names,
    declarations,
    layout_of,
    record_class,
)
from scheduler.declare.message import AnyMessage, Message
from scheduler.declare.module import Module, is_continuous
from scheduler.declare.record import Record
from scheduler.errors import InputError, suggest

HOOKS = {
    "validate": "self",
    "setup": "self",
    "reset": "self",
    "step": "self, t, dt",
    "derivatives": "self, t",
    "second_pass": "self, t",
    "time_to_boundary": "self",
    "advise": "self, modules",
    "close": "self",
}
_KNOWN_ELSEWHERE = {"__init__": "setup", "SelfInit": "setup", "UpdateState": "step"}


@cached
def check_class(cls: type[Module]) -> None:
    try:
        layout = layout_of(cls, dict.fromkeys(count_names(cls), 1))
        _check_methods(cls)
        for name, (field, annotation) in declarations(cls).items():
            if cause := _fault(cls, field, annotation):
                raise TypeError(f"{cls.__name__}.{name}: {cause}")
        _check_rates(layout)
        _check_fields_show(cls, cls.compiled)
    except (NameError, TypeError) as error:
        raise InputError(str(error)) from error


def _check_rates(layout: Layout) -> None:
    rates: dict[str, str] = {}
    for slot in (slot for slot in layout.slots.values() if slot.field.rate_of):
        target, place = slot.field.rate_of, f"{layout.cls.__name__}.{slot.name}"
        try:
            fits = layout.find(target)[0].kind == slot.kind
        except KeyError:
            fits = False
        if not fits:
            raise TypeError(f"{place}: there is no field '{target}' of the same type")
        if any(column.type is not float for column in layout.columns if column.slot is slot):
            raise TypeError(f"{place}: only floats can be integrated")
        if rates.setdefault(target, slot.name) != slot.name:
            raise TypeError(f"{place}: '{rates[target]}' is the rate of '{target}' already")


def _check_fields_show(cls: type, compiled: bool) -> None:
    """A compiled step reads a field's words, whatever a subclass has put under its name."""
    for name, (field, annotation) in declarations(cls).items():
        nearest = next(base for base in cls.__mro__ if name in vars(base))
        if compiled and name not in vars(nearest).get("_declared", ()):
            fix = f"declare it again, as in `{name}: ... = {field.role.value}(...)`"
            raise TypeError(f"{nearest.__name__}.{name} hides a declared field; {fix}")
        if inner := record_class(annotation):
            _check_fields_show(inner, compiled)


def _check_methods(cls: type[Module]) -> None:
    events = [name for name, (field, _) in declarations(cls).items() if field.role is Role.EVENT]
    hooks = HOOKS | {f"on_{name}": "self, value" for name in events}
    for name, method in inspect.getmembers(cls, inspect.isfunction):
        if name in hooks:
            try:
                inspect.signature(method).bind(*hooks[name].split(","))
            except TypeError:
                raise TypeError(f"{cls.__name__}.{name} must take ({hooks[name]})") from None
        elif method is not Record.__init__:
            close = difflib.get_close_matches(name.lower(), hooks, 1, cutoff=0.9)
            if meant := _KNOWN_ELSEWHERE.get(name) or next(iter(close), None):
                raise TypeError(f"{cls.__name__}.{name} would never be called; name it {meant}")


def _fault(cls: type[Module], field: Field, annotation: Any) -> str | None:
    if field.rate_of and not is_continuous(cls):
        return "a rate is integrated only in a class that has derivatives(self, t); set it there"
    tables = (keys for keys in (field.owns, field.takes) if not isinstance(keys, str))
    for part in (key.partition(".")[0] for keys in tables for key in keys):
        group = record_class(next(iter(get_args(annotation)), annotation))
        if part and part not in (known := declarations(group) if group else ()):
            return f"it holds no key '{part}' to own or take; {suggest(part, known)}"
    if field.role in (Role.INPUT, Role.OUTPUT):
        message = record_class(annotation)
        if not message or not issubclass(message, Message):
            return "a port's type is a Message class"
        inner = (record_class(kind) for _, kind in declarations(message).values())
        if message is not AnyMessage and any(inner):
            return f"{message.__name__} holds a group, but a message's fields are plain values"
    if field.role is Role.EVENT:
        if field.level not in get_args(Level):
            return f"'{field.level}' is not a level; {suggest(field.level, get_args(Level))}"
        return _text_fault(cls, field.doc)
    return _group_fault(annotation)


def _text_fault(cls: type[Module], text: str) -> str | None:
    try:
        named = [name for _, name, _, _ in Formatter().parse(text) if name is not None]
    except ValueError as error:
        return f"an event's text doubles a brace that it means as such ({error})"
    for name in (name for name in named if name != "value"):
        if not (own := re.match(r"self\.(\w+)", name)):
            return "an event's text can name only {value} and {self.NAME}"
        if cls.compiled and own[1] != "context" and not hasattr(cls, own[1]):
            return f"its text names no field '{own[1]}'; {suggest(own[1], declarations(cls))}"
    return None


def _group_fault(annotation: Any) -> str | None:
    """The loop looks for ports, rates and events in the module itself."""
    group = record_class(annotation)
    for name, (field, inner) in declarations(group).items() if group else ():
        if field.rate_of or field.role in (Role.INPUT, Role.OUTPUT, Role.EVENT):
            return f"'{name}' cannot be in a group; declare a port, rate or event in the module"
        if cause := _group_fault(inner):
            return cause
    return None
