"""The faults that can be planted in a file of Amaranth."""

import ast
import copy
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import chain, zip_longest

_COMPARISONS = {
    ast.Lt: ast.LtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.GtE,
    ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
}


@dataclass(frozen=True)
class Mutant:
    """One expression of `file` replaced by another.

    The `name` holds no line number, so it stays the same while the code around it changes.
    """

    name: str
    kind: str
    file: str
    node: ast.expr = field(repr=False)
    replacement: str = field(repr=False)

    def apply(self, source: str) -> str:
        """The text of the file with this fault."""
        lines, node = source.encode().splitlines(keepends=True), self.node
        assert node.end_lineno is not None
        before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
        after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(
            lines[node.end_lineno :]
        )
        return f"{before.decode()}({self.replacement}){after.decode()}"


def mutants(file: str, source: str, seed: int) -> list[Mutant]:
    """Every mutant of a file, in an order that `seed` decides and in which the kinds take turns."""

    def lot(text: str) -> bytes:
        return sha256(f"{seed} {file} {text}".encode()).digest()

    kinds: dict[str, list[Mutant]] = {}
    for mutant in sorted(_all(file, source), key=lambda mutant: lot(mutant.name)):
        kinds.setdefault(mutant.kind, []).append(mutant)
    turns = zip_longest(*(kinds[kind] for kind in sorted(kinds, key=lot)))
    return [mutant for mutant in chain.from_iterable(turns) if mutant]


def _all(file: str, source: str) -> Iterator[Mutant]:
    seen = Counter[str]()
    for node in _logic(ast.parse(source), inside=False):
        for kind, replacement in _faults(node):
            name = f"{file}: {ast.unparse(node)} -> {replacement}"
            seen[name] += 1
            repeat = f" ({seen[name]})" if seen[name] > 1 else ""
            yield Mutant(name + repeat, kind, file, node, replacement)


def _logic(node: ast.AST, *, inside: bool) -> Iterator[ast.expr]:
    """The expressions that make logic: not those that declare ports or choose a block's form."""
    if isinstance(node, ast.FunctionDef):
        for statement in node.body if node.name != "__init__" else ():
            yield from _logic(statement, inside=True)
        return
    if inside and isinstance(node, ast.expr):
        yield node
    for child in ast.iter_child_nodes(node):
        if child is not getattr(node, "test", None) and not isinstance(child, ast.JoinedStr):
            yield from _logic(child, inside=inside)


def _faults(node: ast.expr) -> Iterator[tuple[str, str]]:
    text, changed = ast.unparse, copy.deepcopy(node)
    match changed:
        case ast.Compare(ops=[op]) if type(op) in _COMPARISONS:
            changed.ops = [_COMPARISONS[type(op)]()]
            yield "comparison", text(changed)
        case ast.BinOp(op=ast.Add() | ast.Sub(), right=ast.Constant(value=1)):
            yield "off by one", text(changed.left)
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            yield "off by one", f"{text(changed)} + 1"
        case ast.BinOp(op=ast.BitAnd() | ast.BitOr(), left=left, right=right):
            yield from (("dropped term", text(kept)) for kept in (left, right))
        case ast.Call(func=ast.Name(id="Mux"), args=[_, _, otherwise]):
            yield "dropped forward", text(otherwise)
        case ast.Call(func=ast.Attribute(attr="eq"), args=[value]):
            yield "dropped update", "[]"
            if isinstance(value, ast.Constant) and value.value == 0:
                value.value = 1
                yield "off by one", text(changed)
        case ast.Call(func=ast.Name(id="Signal"), args=[shape]):
            changed.args = [ast.parse(f"len(Signal({text(shape)})) - 1", mode="eval").body]
            yield "narrowed", text(changed)
        case ast.Subscript(slice=ast.Slice(lower=None, upper=ast.expr() as end), ctx=ast.Load()):
            changed.slice = ast.Slice(upper=ast.BinOp(end, ast.Sub(), ast.Constant(1)))
            yield "narrowed", text(changed)
