"""Exact unsigned arithmetic, as stages of a `Pipeline`."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Mux, Value

from .pipeline import Pipeline

MULTIPLY_LATENCY = 2
_LIMB = 18
"""The width of an ECP5 multiplier."""


class Ones(NamedTuple):
    """The low part of a dividend, when all of its `bits` are set."""

    bits: int


def multiply(pipe: Pipeline, **factors: tuple[Value, Value]) -> None:
    """Name the product of each pair.

    Unrolled, it takes hard multipliers and `MULTIPLY_LATENCY` clocks. Folded, it takes one adder
    and a clock for each bit of the second factors, which must be equally wide.
    """
    (_by_limbs if pipe.overlapped else _by_bits)(pipe, factors)


def _by_limbs(pipe: Pipeline, factors: dict[str, tuple[Value, Value]]) -> None:
    shifts: dict[str, dict[str, int]] = {name: {} for name in factors}
    partial = {}
    for name, (a, b) in factors.items():
        for i in range(0, len(a), _LIMB):
            for j in range(0, len(b), _LIMB):
                partial[f"{name}_{i}_{j}"] = a[i : i + _LIMB] * b[j : j + _LIMB]
                shifts[name][f"{name}_{i}_{j}"] = i + j
    pipe.step(**partial)
    products = {}
    for name, (a, b) in factors.items():
        first, *others = (pipe[part].shift_left(shift) for part, shift in shifts[name].items())
        products[name] = sum(others, first)[: len(a) + len(b)]
    pipe.step(**products)


def _by_bits(pipe: Pipeline, factors: dict[str, tuple[Value, Value]]) -> None:
    (bits,) = {len(b) for _, b in factors.values()}

    # The second factor leaves the register's low end as the product enters from the top.
    def add_and_shift(_: Any) -> dict[str, Value]:
        return {
            name: Cat(pipe[name][1:bits], Mux(pipe[name][0], high + a, high))
            for name, (a, _) in factors.items()
            for high in [pipe[name][bits:]]
        }

    start = {name: Cat(b, Const(0, len(a))) for name, (a, b) in factors.items()}
    pipe.repeat(bits, add_and_shift, **start)


def reduce(value: Value, amount: Value) -> tuple[Value, Value]:
    """Whether `amount` fits into `value`, and what is left after taking it if it does."""
    difference = value - amount
    fits = ~difference[-1]
    return fits, Mux(fits, difference[: len(value)], value)


def divide(pipe: Pipeline, divisor: str, **dividends: tuple[Value, Value | Ones]) -> None:
    """Name the quotient of each (high, low) by `pipe[divisor]`, and its remainder `NAME_left`.

    `high` must be below the divisor, so that the quotient is as wide as `low`. It takes a clock
    for each of those bits.
    """
    (bits,) = {low.bits if isinstance(low, Ones) else len(low) for _, low in dividends.values()}
    width = len(pipe[divisor])

    # The quotient enters its register as `low` leaves it. All ones need no register.
    def subtract_and_shift(_: Any) -> dict[str, Value]:
        updates: dict[str, Value] = {}
        for name, (_, low) in dividends.items():
            bit = Const(1) if isinstance(low, Ones) else pipe[name][-1]
            fits, left = reduce(Cat(bit, pipe[f"{name}_left"]), pipe[divisor])
            updates |= {name: Cat(fits, pipe[name]), f"{name}_left": left}
        return updates

    start = {}
    for name, (high, low) in dividends.items():
        start[name] = Const(0, bits) if isinstance(low, Ones) else low
        start[f"{name}_left"] = Cat(high, Const(0, width))[:width]
    pipe.repeat(bits, subtract_and_shift, **start)
