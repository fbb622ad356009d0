"""Fit the Beta approximation of CIM's null, and measure how far it can be trusted.

python scripts/fit_beta.py            # fit, and rewrite the table that the package ships
python scripts/fit_beta.py --check    # false-alarm rates of the shipped table, on fresh draws
"""

import argparse
import json
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from tables import markdown

import cimfpga
from cim_golden import Settings
from cimfpga._analysis import beta

SIZES = (20, 30, 50, 75, 100, 150, 200, 300, 500, 750, 1000, 2000, 5000, 10000)
LEVELS = (0.05, 0.01, 0.001)
TABLE = Path(beta.__file__).with_name(beta.FIT_FILE)

_MOST_SAMPLES = 200_000_000


def null_draws(signal: ArrayLike, draws: int, seed: int) -> NDArray[np.float64]:
    """CIM of `signal` against independent continuous noise."""
    rng = np.random.default_rng(seed)
    shuffled = rng.permutation(np.asarray(signal))
    noise = rng.normal(size=len(shuffled))
    return cimfpga.test(shuffled, noise, resamples=draws, rng=rng).null_distribution


def fit(draws: NDArray[np.float64]) -> tuple[float, float]:
    """The Beta's two shapes, by the method of moments: a draw can be exactly 0."""
    mean = draws.mean()
    total = mean * (1 - mean) / draws.var() - 1
    return float(mean * total), float((1 - mean) * total)


def false_alarms(draws: NDArray[np.float64], n: int) -> list[float]:
    """The share of null `draws` that the shipped fit calls significant at each of `LEVELS`."""
    pvalues = beta.pvalue(draws, n)
    return [float(np.mean(pvalues <= level)) for level in LEVELS]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--check", action="store_true", help="measure instead of fitting")
    parser.add_argument("--draws", type=int, default=50_000, help="for each sample size")
    args = parser.parse_args()
    if args.draws < 100:
        parser.error("--draws must be at least 100")
    if args.check:
        _check(args.draws)
        return
    a, b = zip(*(fit(null_draws(range(n), args.draws, seed=n)) for n in SIZES), strict=True)
    table = {
        "format_version": beta.FORMAT_VERSION,
        **vars(Settings()),
        "draws": args.draws,
        "n": SIZES,
        "a": np.round(a, 3).tolist(),
        "b": np.round(b, 2).tolist(),
    }
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    TABLE.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    print(f"wrote {TABLE}")


def _check(draws: int) -> None:
    untied = [(n, 0.0) for n in (20, 100, 400, 3000, 40_000)]
    tied = [(400, share) for share in (beta.HARMLESS_TIES, beta.TOLERABLE_TIES, 0.3, 0.7)]
    rows = []
    for n, share in untied + tied:
        signal = np.maximum(np.arange(1, n + 1), int(share * n))
        rates = false_alarms(null_draws(signal, min(draws, _MOST_SAMPLES // n), seed=n + 1), n)
        rows.append([f"{n:,}", f"{share:.0%}", *(f"{rate:.2%}" for rate in rates)])
    print(markdown(["n", "Samples that share one value", *(f"At {p:.1%}" for p in LEVELS)], rows))


if __name__ == "__main__":
    main()
