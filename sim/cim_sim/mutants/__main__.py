"""Plant seeded single faults in copies of the RTL, and require the testbenches to catch each."""

from argparse import ArgumentParser, Namespace
from itertools import chain, islice
from pathlib import Path

from ..checking import CheckError, add_jobs, command, in_threads, whole_number
from .campaign import Campaign, Verdict
from .report import describe, report


def _options(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="only these, such as tau/tree.py")
    parser.add_argument("--each", type=whole_number(1), default=3, help="a file (%(default)s)")
    parser.add_argument("--seed", type=whole_number(0), default=0, help="(%(default)s)")
    parser.add_argument(
        "--benches", type=whole_number(1), help="the most to try on a mutant (default: all)"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("build/mutants"), help="for compiled mutants (%(default)s)"
    )
    add_jobs(parser)


def _check(options: Namespace) -> None:
    campaign = Campaign(options.out, options.benches)
    known = campaign.files()
    if unknown := [file for file in options.files if file not in known]:
        raise CheckError(f"no bench builds {unknown[0]!r}; the files are {', '.join(known)}")

    def attack(file: str) -> list[Verdict]:
        verdicts = []
        for verdict in islice(campaign.verdicts(file, options.seed), options.each):
            print(describe(verdict))
            verdicts.append(verdict)
        return verdicts

    report([*chain.from_iterable(in_threads(attack, options.files or known, options.jobs))])


command(__package__, __doc__, _options, _check)
