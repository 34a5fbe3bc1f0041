"""The loop's Python source as LLVM code, by partial evaluation.

Given a mission's plan, all that follows from it is worked out here: pointers become constant
offsets, rows are unrolled, and steps are called by name. Without a plan, the same source gives the
loop that follows any mission's pointers. It reads only as much of Python as the loop is written in.
"""

import ast
import builtins
import functools
import inspect
import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from types import FunctionType, MethodType
from typing import Any

from llvmlite import ir

from scheduler.compiler.machine import SYMBOL
from scheduler.compiler.primitives import call_step
from scheduler.declare.layout import Layout
from scheduler.fusion.arithmetic import BOOL, FLOAT, INT, POINTER, TYPES, is_known, type_of
from scheduler.fusion.memory import Known, Memory, Place, Row

Emit = Callable[[], None]
STEP = ir.FunctionType(ir.VoidType(), [POINTER, FLOAT, FLOAT])


def translate(layout: Layout, known: Known | None) -> str:
    """A module that exports the `run` method of a record, as a step."""
    module = ir.Module()
    for name in sorted({*known.steps.values()} if known else ()):
        ir.Function(module, STEP, name)
    translator = _Translator(ir.Function(module, STEP, SYMBOL), known, True, {})
    translator.inline(layout.cls.run, [Place(layout, 0)])
    translator.builder.ret_void()
    return str(module)


@functools.cache
def _parsed(function: FunctionType) -> tuple[Any, set[str]]:
    """Its syntax tree, and the local names that are assigned more than once."""
    (tree,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    statements = (node for node in ast.walk(tree) if isinstance(node, ast.Assign | ast.AugAssign))
    targets = (s.targets[0] if isinstance(s, ast.Assign) else s.target for s in statements)
    names = (name for target in targets for name in getattr(target, "elts", [target]))
    counts = Counter(name.id for name in names if isinstance(name, ast.Name))
    return tree, {name for name, count in counts.items() if count > 1}


@dataclass
class _Frame:
    """One call that is being inlined."""

    function: FunctionType
    values: dict[str, Any]
    variables: dict[str, Any] = field(default_factory=dict)  # the storage of those that change
    exit: Any = None


class _Translator(Memory):
    def __init__(
        self, function: Any, mission: Known | None, fused: bool, records: dict[Layout, Place]
    ) -> None:
        super().__init__(ir.IRBuilder(function.append_basic_block()), mission if fused else None)
        self.mission = mission
        self.records = records  # on which fused methods have been called
        self.frames: list[_Frame] = []

    # Calls

    def inline(self, function: FunctionType, arguments: Sequence[Any]) -> Any:
        tree, _ = _parsed(function)
        names = (argument.arg for argument in tree.args.args)
        frame = _Frame(function, dict(zip(names, arguments, strict=True)))
        self.frames.append(frame)
        *body, last = tree.body
        if isinstance(last, ast.Return) and not any(map(_returns, body)):
            self.block(body)
            result = self.value(last.value)  # which thus stays known, if it is
        else:
            frame.exit = self.builder.append_basic_block()
            self.block(tree.body)
            self.continue_at(frame.exit)
            result = self.name("return") if "return" in frame.variables else None
        self.frames.pop()
        return result

    def call_outlined(self, function: FunctionType, record: Place, arguments: list[Any]) -> Any:
        """A fused method is translated for each known record, and any other once for all."""
        fused = bool(self.mission and vars(function)["outlined"])
        if fused and not is_known(record.at):  # called back from general code; there is one such
            record = self.records[record.layout]
        if fused:
            self.records[record.layout] = record
        module = self.builder.module
        name = f"{function.__qualname__}@{record.at if fused else 'any'}"
        *kinds, result = (TYPES[kind] for kind in function.__annotations__.values())
        if name not in module.globals:
            callee = ir.Function(module, ir.FunctionType(result, [POINTER, INT, *kinds]), name)
            callee.linkage = "internal"
            callee.attributes.add("noinline")
            inner = _Translator(callee, self.mission, fused, self.records)
            _, at, *given = callee.args
            this = record if fused else Place(record.layout, at)
            inner.builder.ret(inner.cast(inner.inline(function, [this, *given]), result))
        values = map(self.cast, [record.at, *arguments], [INT, *kinds])
        return self.builder.call(module.get_global(name), [self.builder.function.args[0], *values])

    def call_step(self, step: Any, record: Place, t: Any, dt: Any) -> None:
        if isinstance(step, ir.Function):
            self.assume_rows(record)
        else:
            step = self.builder.inttoptr(step, STEP.as_pointer())
        self.builder.call(
            step, [self.address(record.at), self.cast(t, FLOAT), self.cast(dt, FLOAT)]
        )

    # Statements

    def block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            if not self.builder.block.is_terminated:
                self.statement(statement)

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(value):
                self.value(value)
            case ast.Assign([target], value):
                self.assign(target, self.value(value))
            case ast.AugAssign(target, operation, value):
                self.assign(target, self.value(ast.BinOp(target, operation, value)))
            case ast.Return(value):
                if value:
                    self.store("return", self.value(value))
                self.builder.branch(self.frames[-1].exit)
            case ast.If(test, body, orelse):
                self.branch(
                    self.value(test),
                    lambda: self.block(body),
                    (lambda: self.block(orelse)) if orelse else None,
                )
            case ast.While(test, body, []):
                self.repeat(lambda: self.value(test), lambda: self.block(body))
            case ast.For(target, items, body, []):
                self.for_each(target, items, body)
            case _:
                raise SyntaxError(f"the loop cannot use this statement: {ast.unparse(node)}")

    def assign(self, target: ast.expr, value: Any) -> None:
        frame = self.frames[-1]
        match target:
            case ast.Tuple(parts):
                for part, one in zip(parts, value, strict=True):
                    self.assign(part, one)
            case ast.Attribute(owner, name):
                self.write(self.value(owner), name, value)
            case ast.Name(name) if name in _parsed(frame.function)[1]:
                self.store(name, value)
            case ast.Name(name):
                frame.values[name] = value

    def store(self, name: str, value: Any) -> None:
        variables = self.frames[-1].variables
        if name not in variables:
            here = self.builder.block
            self.builder.position_at_start(self.builder.function.entry_basic_block)
            variables[name] = self.builder.alloca(type_of(value))
            self.builder.position_at_end(here)
        self.builder.store(self.cast(value, variables[name].allocated_type), variables[name])

    def branch(self, test: Any, then: Emit, otherwise: Emit | None) -> None:
        if is_known(test):
            if taken := then if test else otherwise:
                taken()
            return
        first, after = self.builder.append_basic_block(), self.builder.append_basic_block()
        second = self.builder.append_basic_block() if otherwise else after
        self.builder.cbranch(self.cast(test, BOOL), first, second)
        self.builder.position_at_end(first)
        then()
        self.continue_at(after)
        if otherwise:
            self.builder.position_at_end(second)
            otherwise()
            self.continue_at(after)

    def repeat(self, test: Callable[[], Any], body: Emit) -> None:
        start, inside, after = (self.builder.append_basic_block() for _ in range(3))
        self.continue_at(start)
        self.builder.cbranch(self.cast(test(), BOOL), inside, after)
        self.builder.position_at_end(inside)
        body()
        self.continue_at(start)
        self.builder.position_at_end(after)

    def for_each(self, target: ast.expr, items: ast.expr, body: list[ast.stmt]) -> None:
        """Tuples and known rows are unrolled. A `range` never is, to keep the code small."""
        match items:
            case ast.Call(ast.Name("range"), [stop]):
                sequences, count = [], self.cast(self.value(stop), INT)
            case ast.Call(ast.Name("zip"), zipped, _):
                sequences = [self.value(one) for one in zipped]
                count = _length(sequences[0])
            case _:
                sequences = [self.value(items)]
                count = _length(sequences[0])

        def one_pass(index: Any) -> None:
            values = [self.item(sequence, index) for sequence in sequences] or [index]
            self.assign(target, values if values[1:] else values[0])
            self.block(body)

        if is_known(count):
            for index in range(count):
                if not self.builder.block.is_terminated:
                    one_pass(index)
            return
        counter = f"index at {target.lineno}"

        def next_pass() -> None:
            index = self.name(counter)
            self.store(counter, self.binary(ast.Add, index, 1))
            one_pass(index)

        self.store(counter, 0)
        self.repeat(lambda: self.compare(ast.Lt, self.name(counter), count), next_pass)

    def continue_at(self, block: Any) -> None:
        if not self.builder.block.is_terminated:
            self.builder.branch(block)
        self.builder.position_at_end(block)

    # Expressions

    def value(self, node: Any) -> Any:
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name):
                return self.name(name)
            case ast.Tuple(parts):
                return tuple(map(self.value, parts))
            case ast.Attribute(owner, name):
                return self.attribute(self.value(owner), name)
            case ast.Subscript(items, index):
                return self.item(self.value(items), self.value(index))
            case ast.BinOp(left, operation, right):
                return self.binary(type(operation), self.value(left), self.value(right))
            case ast.Compare(left, [comparison], [right]):
                return self.compare(type(comparison), self.value(left), self.value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return self.compare(ast.Eq, self.value(operand), False)
            case ast.BoolOp(ast.And(), [first, *rest]) if rest:
                return self.choose(first, ast.BoolOp(ast.And(), rest), ast.Constant(False))
            case ast.BoolOp(ast.Or(), [first, *rest]) if rest:
                return self.choose(first, ast.Constant(True), ast.BoolOp(ast.Or(), rest))
            case ast.BoolOp(_, [only]):
                return self.value(only)
            case ast.IfExp(test, then, otherwise):
                return self.choose(test, then, otherwise)
            case ast.Call(function, arguments, []):
                return self.call(self.value(function), [self.value(one) for one in arguments])
        raise SyntaxError(f"the loop cannot use this expression: {ast.unparse(node)}")

    def name(self, name: str) -> Any:
        frame = self.frames[-1]
        if name in frame.variables:
            return self.builder.load(frame.variables[name])
        scopes = frame.values, frame.function.__globals__, vars(builtins)
        return next(scope[name] for scope in scopes if name in scope)

    def attribute(self, owner: Any, name: str) -> Any:
        if not isinstance(owner, Place):
            return getattr(owner, name)
        if name in owner.layout.slots:
            return self.read(owner, name)
        member = getattr(owner.layout.cls, name)
        if isinstance(member, property):
            return self.call(member.fget, [owner])
        return MethodType(member, owner)

    def choose(self, test: ast.expr, then: ast.expr, otherwise: ast.expr) -> Any:
        if is_known(truth := self.value(test)):
            return self.value(then if truth else otherwise)
        result = f"choice at {test.lineno}:{test.col_offset}"
        self.branch(
            truth,
            lambda: self.store(result, self.value(then)),
            lambda: self.store(result, self.value(otherwise)),
        )
        return self.name(result)

    def call(self, function: Any, arguments: list[Any]) -> Any:
        if function is call_step:
            return self.call_step(*arguments)
        if function is len:
            return _length(*arguments)
        if isinstance(function, MethodType):
            method: Any = function.__func__
            record: Any = function.__self__
            if hasattr(method, "outlined"):
                return self.call_outlined(method, record, arguments)
            return self.inline(method, [record, *arguments])
        if isinstance(function, FunctionType):
            return self.inline(function, arguments)
        return super().call(function, arguments)


def _length(items: Row | tuple[Any, ...]) -> Any:
    return items.count if isinstance(items, Row) else len(items)


def _returns(statement: ast.stmt) -> bool:
    return any(isinstance(node, ast.Return) for node in ast.walk(statement))
