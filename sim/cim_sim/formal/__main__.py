"""Prove the blocks' contracts with SymbiYosys and Yices, and reach each proof's covers."""

import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..checking import CheckError, add_jobs, command, in_threads
from .proofs import PROOFS, Proof
from .prover import prove


def _options(parser: ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="PROOF", help="run only these proofs")
    parser.add_argument("--quick", action="store_true", help="run only the quick proofs")
    parser.add_argument(
        "--out", type=Path, default=Path("build/formal"), help="for logs and traces (%(default)s)"
    )
    add_jobs(parser)


def _check(options: Namespace) -> None:
    known = {proof.name: proof for proof in PROOFS}
    if unknown := [name for name in options.names if name not in known]:
        raise CheckError(f"there is no proof {unknown[0]!r}; there are {', '.join(known)}")
    proofs = [known[name] for name in dict.fromkeys(options.names)]
    proofs = proofs or [proof for proof in PROOFS if proof.quick or not options.quick]
    options.out.mkdir(parents=True, exist_ok=True)

    def attempt(proof: Proof) -> bool:
        started = time.monotonic()
        problem = prove(proof, options.out)
        extent = "unbounded" if proof.unbounded else f"{proof.depth} clocks"
        verdict = f"FAILED: {problem}" if problem else "proved and covered"
        print(f"{proof.name:22}{extent:>11}{time.monotonic() - started:6.0f} s  {verdict}")
        return problem is None

    passed = sum(in_threads(attempt, proofs, options.jobs))
    if passed < len(proofs):
        raise CheckError(f"{len(proofs) - passed} of {len(proofs)} proofs failed")
    print(f"All {passed} proofs hold, {sum(p.unbounded for p in proofs)} of them unbounded.")


command(__package__, __doc__, _options, _check)
