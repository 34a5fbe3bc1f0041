"""Where numba would depart from Python without a word: each is mended, raised or refused."""

import inspect
import operator
from collections.abc import Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any

from numba import types
from numba.core import analysis, cgutils, ir, ir_utils, lowering, typed_passes
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import NumbaError, TypingError
from numba.extending import intrinsic

from scheduler.compiler.advice import refusal
from scheduler.compiler.sources import IMPLICIT, home_of, is_library
from scheduler.declare.layout import Declared
from scheduler.declare.values import Each, Value

AFTER = " after "  # `super().name` becomes the attribute "name after ID", with the class's id
_DIVISIONS = operator.floordiv, operator.mod, operator.ifloordiv, operator.imod, divmod
_POWERS = operator.pow, operator.ipow, pow
_WHOLE = types.Integer, types.Boolean, types.IntEnumMember
_SPECIAL = {"getitem": "getitem", "static_getitem": "getitem", "getiter": "iter",
            "exhaust_iter": "iter"}  # fmt: skip


@register_pass(mutates_CFG=False, analysis_only=False)
class AsInPython(FunctionPass):
    _name = "as_in_python"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        if "super" in function.func_id.code.co_names:
            _resolve_super(function)
        _fill_named_tuples(function)
        _guard_unassigned(function)
        function._definitions = ir_utils.build_definitions(function.blocks)
        return True


def _resolve_super(function: Any) -> None:
    def definition(variable: Any) -> Any:
        return ir_utils.guard(ir_utils.get_definition, function, variable)

    def is_super(value: Any) -> bool:
        return isinstance(value, ir.Global) and value.value is super

    def calls_super(value: Any) -> bool:
        return getattr(value, "op", "") == "call" and is_super(definition(value.func))

    source = function.func_id.func
    blocks = function.blocks.values()
    cells = dict(zip(source.__code__.co_freevars, source.__closure__ or (), strict=True))
    assignments = [one for block in blocks for one in block.find_insts(ir.Assign)]
    spent = [one for one in assignments if is_super(one.value) or calls_super(one.value)]
    for read in (read for block in blocks for read in block.find_exprs("getattr")):
        if calls_super(call := definition(read.value)):
            if call.args:
                cls = _named(function, call.args[0])
                read.value = call.args[1]
            else:
                cls = cells["__class__"].cell_contents
                read.value = read.value.scope.get_exact(function.arg_names[0])
            read.attr = f"{read.attr}{AFTER}{id(cls)}"
    for assignment in spent:
        assignment.value = ir.Const(None, assignment.loc)


def _fill_named_tuples(function: Any) -> None:
    """numba would make a shorter tuple where a field is left to its default."""
    for block in function.blocks.values():
        for statement in list(block.find_insts(ir.Assign)):
            if getattr(call := statement.value, "op", "") != "call" or call.vararg:
                continue
            cls = _named(function, call.func)
            for name, default in getattr(cls, "_field_defaults", {}).items():
                if name not in (*cls._fields[: len(call.args)], *dict(call.kws)):
                    value = block.scope.make_temp(call.loc)
                    constant = ir.Assign(ir.Global(name, default, call.loc), value, call.loc)
                    block.body.insert([*map(id, block.body)].index(id(statement)), constant)
                    call.kws = [*call.kws, (name, value)]


def _named(function: Any, variable: Any) -> Any:
    """The Python object that a variable stands for, if it is a global or a module's attribute."""
    definition = ir_utils.guard(ir_utils.get_definition, function, variable)
    if isinstance(definition, ir.Global | ir.FreeVar):
        return definition.value
    if getattr(definition, "op", "") == "getattr":
        owner = _named(function, definition.value)
        return vars(owner).get(definition.attr) if isinstance(owner, ModuleType) else None
    return None


@intrinsic(prefer_literal=True)
def _require_value(typing: Any, assigned: Any, name: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        cause = f"the variable '{name.literal_value}' is read before it is assigned"
        with cgutils.if_unlikely(builder, builder.not_(values[0])):
            context.call_conv.return_user_exc(builder, UnboundLocalError, (cause,))
        return context.get_dummy_value()

    return types.none(types.boolean, name), generate


def _maybe_unassigned(function: Any) -> Iterator[str]:
    """The variables that some path through the function reads before it assigns them."""
    blocks, code = function.blocks, function.func_id.code
    reads, assigns = analysis.compute_use_defs(blocks)
    for name in dict.fromkeys(code.co_varnames[code.co_argcount :] + code.co_cellvars):
        reached = [min(blocks)]
        for label in reached:  # it grows meanwhile
            if name not in assigns[label]:
                reached += set(blocks[label].terminator.get_targets()).difference(reached)
        if any(name in reads[label] for label in reached):
            yield name


def _guard_unassigned(function: Any) -> None:
    """A variable that some path leaves without a value would be read as zero."""
    blocks, first = function.blocks, min(function.blocks)
    scope = blocks[first].scope

    def assign(value: Any, target: Any = None) -> Any:
        return ir.Assign(value, target or scope.make_temp(value.loc), value.loc)

    def guarded(statement: Any, name: str, flag: Any) -> Iterator[Any]:
        loc = statement.loc
        is_assignment = isinstance(statement, ir.Assign)
        read = statement.value if is_assignment else statement
        variables = read.list_vars() if isinstance(read, ir.Inst) else [read]
        if any(isinstance(one, ir.Var) and one.name == name for one in variables):
            yield (check := assign(ir.Global("require_value", _require_value, loc)))
            yield (text := assign(ir.Const(name, loc)))
            yield assign(ir.Expr.call(check.target, [flag, text.target], (), loc))
        yield statement
        if is_assignment and statement.target.name == name:
            yield assign(ir.Const(True, loc), flag)

    for name in _maybe_unassigned(function):
        flag = scope.redefine(f"{name}_is_assigned", function.loc)
        for block in blocks.values():
            block.body = [new for old in block.body for new in guarded(old, name, flag)]
        blocks[first].body.insert(0, assign(ir.Const(False, function.loc), flag))


class _Lower(lowering.Lower):
    def lower_inst(self, statement: Any) -> None:
        try:
            super().lower_inst(statement)
        except NumbaError:
            raise
        except Exception as error:  # it would have no line
            raise TypingError(str(error), statement.loc) from error

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        for operand, name in self._special_methods(kind, expression):
            if method := _ignored(operand, f"__{name}__"):
                cause = f"compiled code would not call {method}; give it an ordinary name"
                raise refusal(cause, expression.loc)
        if expression.op == "call":
            self._check_call(kind, expression)
        return super().lower_expr(kind, expression)

    def _check_call(self, kind: Any, call: Any) -> None:
        called = self.typeof(call.func.name)
        if isinstance(called, types.NamedTupleClass) and len(kind) < len(kind.fields):
            cause = f"here {kind.instance_class.__name__} would lack its defaults; give each field"
            raise refusal(cause, call.loc)
        self._check_integers(getattr(called, "typing_key", None), call.args)

    def _check_integers(self, operation: Any, operands: Sequence[Any]) -> None:
        if operation in (*_DIVISIONS, *_POWERS):
            kinds = [self.typeof(operand.name) for operand in operands]
            values = [self.loadvar(operand.name) for operand in operands]
            check_integers(self.context, self.builder, operation, kinds, values)

    def _special_methods(self, kind: Any, expression: Any) -> Iterator[tuple[Any, str]]:
        """Those that Python might call, each with the type on which it would look."""
        operands = [self.typeof(variable.name) for variable in expression.list_vars()]
        names = []
        if expression.op in ("binop", "inplace_binop", "unary"):
            in_place = expression.op == "inplace_binop"
            name = (expression.immutable_fn if in_place else expression.fn).__name__.rstrip("_")
            implied = {"ne": ["eq"], "not": ["bool", "len"], "contains": ["iter"]}.get(name, [])
            names = [expression.fn.__name__, name, f"r{name}", *implied]
        elif expression.op in _SPECIAL:
            names = [_SPECIAL[expression.op]]
        elif expression.op == "call":
            called = self.typeof(expression.func.name)
            key = getattr(called, "typing_key", getattr(called, "instance_class", None))
            if key is getattr(kind, "instance_class", ()):
                yield from ((kind, "new"), (kind, "init"))
            elif key in (bool, len, abs, float, int):
                names = ["bool", "len"] if key is bool else [key.__name__]
        yield from ((operand, name) for operand in operands for name in names)

    def lower_binop(self, kind: Any, expression: Any, operation: Any) -> Any:
        operands = expression.lhs, expression.rhs
        if operation in (operator.is_, operator.is_not):
            kinds = (self.typeof(operand.name) for operand in operands)
            classes = (getattr(one, "instance_class", object) for one in kinds)
            if all(isinstance(cls, type) and issubclass(cls, Declared | tuple) for cls in classes):
                raise refusal("`is` does not compile between these; compare values", expression.loc)
        self._check_integers(operation, operands)
        if expression.op == "inplace_binop" and self._share_memory(*operands):
            return self._on_a_copy(expression)
        return super().lower_binop(kind, expression, operation)

    def _share_memory(self, left: Any, right: Any) -> bool:
        arrays = all(isinstance(self.typeof(one.name), types.Array) for one in (left, right))
        return arrays and _viewed(self.func_ir, left) == _viewed(self.func_ir, right)

    def _on_a_copy(self, expression: Any) -> Any:
        """In `P += P.T`, numba would read entries that it has changed already."""
        operation = expression.fn

        def in_place(target: Any, source: Any) -> Any:
            return operation(target, source.copy())

        signature = self.fndesc.calltypes[expression]
        values = [self.loadvar(expression.lhs.name), self.loadvar(expression.rhs.name)]
        return self.context.compile_internal(self.builder, in_place, signature, values)


def _viewed(function: Any, array: Any) -> Any:
    """A mark of the field or variable of which an array is a slice or the transpose."""
    definition = ir_utils.guard(ir_utils.get_definition, function, array)
    op = getattr(definition, "op", "")
    if op in ("getitem", "static_getitem") or (op == "getattr" and definition.attr == "T"):
        return _viewed(function, definition.value)
    if op == "inplace_binop":
        return _viewed(function, definition.lhs)
    if op == "getattr":
        return definition.attr
    return array.unversioned_name if definition is None else id(definition)


def check_integers(context: Any, builder: Any, operation: Any, kinds: Any, values: Any) -> None:
    """Raise where a division or a power of two ints would give zero."""
    whole = [isinstance(kind, _WHOLE) for kind in kinds]
    if operation not in (*_DIVISIONS, *_POWERS) or whole != [True, True]:
        return
    left = context.cast(builder, values[0], kinds[0], types.int64)
    right = context.cast(builder, values[1], kinds[1], types.int64)
    if operation in _POWERS:  # the result is an int, which is right only for a base of 1 or -1
        fraction = builder.icmp_signed("!=", builder.mul(left, left), left.type(1))
        wrong = builder.and_(fraction, builder.icmp_signed("<", right, right.type(0)))
        error: Any = ValueError, ("an int to a negative power; write the base as a float",)
    else:
        wrong = builder.icmp_signed("==", right, right.type(0))
        error = ZeroDivisionError, ("integer division or modulo by zero",)
    with cgutils.if_unlikely(builder, wrong):
        context.call_conv.return_user_exc(builder, *error)


def _ignored(kind: Any, name: str) -> str | None:
    """A user's special method, in whose place numba would act as on a bare tuple or number."""
    cls = getattr(kind, "instance_class", None)
    if not isinstance(cls, type) or (issubclass(cls, Value | Each) and name in IMPLICIT):
        return None
    method = inspect.getattr_static(cls, name, None)
    method = getattr(method, "__func__", method)
    if not isinstance(method, FunctionType) or is_library(home := home_of(method)):
        return None
    return None if home.startswith(("scheduler.", "namedtuple_")) else f"{cls.__name__}.{name}"


@register_pass(mutates_CFG=True, analysis_only=False)
class CheckedLowering(typed_passes.BaseNativeLowering):
    _name = "checked_lowering"
    lowering_class = _Lower
