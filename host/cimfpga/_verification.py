"""Judging the hardware's answers to golden vectors."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cim_golden import Estimate, FixedEstimate
from cim_golden.vectors import Vector

from ._text import printable

_TOLERANCE = 1e-4
"""How far the hardware's rounding may take a result from the exact estimator's."""


class Failure(NamedTuple):
    """A case by its `place`, from 0, and a `text` that gives its name and what is wrong."""

    place: int
    text: str


@dataclass
class Verdict:
    """The `failures` among the `cases` so far, and how many were near the exact estimator.

    A case is `close` if its regions are the same and every number is within 1e-4.
    `close_statistics` asks that of the statistic alone.
    """

    cases: int = 0
    close: int = 0
    close_statistics: int = 0
    failures: list[Failure] = field(default_factory=list)
    stopped: bool = False

    def judge(self, vector: Vector, answer: FixedEstimate) -> None:
        """Count a case, and note the first field that is wrong, if any is."""
        exact, scaled = vector.exact(), answer.scaled()
        problem = _difference(answer, vector.modelled(), "the integer model")
        if vector.fixed:
            problem = problem or _difference(answer, vector.fixed, "the file's `fixed`")
        # A decision that is nearly a tie may fall either way, so the file is contradicted only
        # if the exact estimator disagrees with it too.
        if vector.expected and _difference(exact, vector.expected):
            problem = problem or _difference(scaled, vector.expected, "the file's `expected`")
        if problem:
            self.failures.append(Failure(self.cases, f"{vector.name}: {problem}"))
        self.cases += 1
        self.close += _difference(scaled, exact) is None
        self.close_statistics += abs(scaled.statistic - exact.statistic) <= _TOLERANCE

    def stop(self, cause: str) -> None:
        """Count a case that got no answer, after which none can."""
        self.failures.append(Failure(self.cases, cause))
        self.cases += 1
        self.stopped = True

    def describe(self, subject: str) -> str:
        """Two lines on how `subject` did."""
        subject = printable(subject)
        if self.failures:
            first, stopped = self.failures[0], ", and stops there" * self.stopped
            return (
                f"FAILED: {subject} differs in {len(self.failures):,} of {self.cases:,} cases"
                f"{stopped}.\nThe first is case {first.place + 1}, {printable(first.text)}"
            )
        return (
            f"Passed: {subject} equals the integer model in every bit, in {self.cases:,} cases.\n"
            f"Within 1e-4 of the exact estimator: the statistic in {self.close_statistics:,} "
            f"({self.close_statistics / self.cases:.2%}), every field and region in "
            f"{self.close:,} ({self.close / self.cases:.2%})."
        )


def _difference(
    answer: Estimate | FixedEstimate, wanted: Estimate | FixedEstimate, source: str = "the other"
) -> str | None:
    """The first field that differs. Only floats have a tolerance."""
    # Lists of unlike length differ in the number of regions, before either ends.
    for (name, got), (_, want) in zip(_fields(answer), _fields(wanted), strict=False):
        if abs(got - want) > _TOLERANCE if isinstance(got, float) else got != want:
            return f"{name} is {got}, but {source} has {want}"
    return None


def _fields(result: Estimate | FixedEstimate) -> Iterator[tuple[str, Any]]:
    yield "statistic", result.statistic
    yield "tau", result.tau
    yield "the number of regions", len(result.regions)
    for index, region in enumerate(result.regions):
        for name, value in vars(region).items():
            yield f"regions[{index}].{name}", value
