"""What a step finds on a class or on a constant object: methods, properties and constants."""

import inspect
from types import FunctionType, MemberDescriptorType
from typing import Any

from numba import types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_cast, lower_getattr_generic, models, register_model

from scheduler.compiler.advice import mistake, refusal
from scheduler.compiler.calls import Method, call, resolve
from scheduler.compiler.semantics import AFTER

MISSING = object()


class Constant(types.Opaque):
    """A class or an object whose attributes are read when the step is compiled."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.is_class = isinstance(value, type)
        self.instance_class = value if self.is_class else type(value)
        super().__init__(f"{'the class' if self.is_class else 'a'} {self.instance_class.__name__}")

    @property
    def key(self) -> int:
        return id(self.value)


register_model(Constant)(models.OpaqueModel)


def member(owner: Any, name: str) -> Any:
    """What the Python class or object behind a numba type has under a name, or `MISSING`."""
    name, _, after = name.partition(AFTER)
    bases = getattr(owner, "instance_class", object).__mro__
    if name == "__class__" and not getattr(owner, "is_class", False):  # as `type(self)` asks
        return bases[0]
    if after:
        bases = bases[[*map(id, bases)].index(int(after)) + 1 :]
    found = next((vars(base)[name] for base in bases if name in vars(base)), MISSING)
    if not isinstance(owner, Constant):
        return found
    hidden = after or inspect.isdatadescriptor(found)  # whatever the object itself holds
    if owner.is_class:
        own = found
    elif isinstance(found, MemberDescriptorType):
        own = getattr(owner.value, name, MISSING)
    elif hidden or name not in getattr(owner.value, "__dict__", ()):
        return found
    else:
        own = vars(owner.value)[name]
    return staticmethod(own) if isinstance(own, FunctionType) else own  # it is not bound


def member_type(typing: Any, owner: Any, name: str) -> Any:
    """The type of `owner.name`, or None if there is no such member."""
    found = member(owner, name)
    if found is MISSING:
        if AFTER in name:
            raise mistake(f"super() has no '{name.partition(AFTER)[0]}': no base class defines it")
        return None
    try:
        if type(found) is property and not getattr(owner, "is_class", False):
            return resolve(typing, found.fget, [owner])[1].return_type
        if isinstance(found, staticmethod):
            return typing.resolve_value_type(found.__func__)
        if isinstance(found, classmethod):
            return Method(typing.resolve_value_type(found.__func__), Constant(owner.instance_class))
        kind = typing.resolve_value_type(found)
    except ValueError as error:
        where = f"{owner.instance_class.__name__}.{name.partition(AFTER)[0]}"
        raise refusal(f"{where} is {error}") from None
    binds = isinstance(kind, types.Callable) and hasattr(type(found), "__get__")
    return Method(kind, owner) if binds else kind


@lower_getattr_generic(Constant)
def get_member(context: Any, builder: Any, owner: Any, value: Any, name: str) -> Any:
    found = member(owner, name)
    if isinstance(found, property):
        return call(context, builder, found.fget, [owner], [value])
    kind = member_type(context.typing_context, owner, name)
    found = found.__func__ if isinstance(found, staticmethod) else found
    constant = context.get_constant_generic(builder, kind, found)
    return impl_ret_borrowed(context, builder, kind, constant)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Constant

    def generic_resolve(self, owner: Constant, name: str) -> Any:
        return member_type(self.context, owner, name)


@lower_cast(types.Any, Constant)
def _as_its_class(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    """The first argument of a class method."""
    return context.get_dummy_value()
