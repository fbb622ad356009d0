"""The verdict on a set of bins."""

from collections import Counter
from collections.abc import Sequence

from ..checking import CheckError


def report(bins: Sequence[str], hits: Counter[str]) -> None:
    """Print the hits of each bin, and raise `CheckError` if any has none."""
    for name in bins:
        print(f"{name:34}{hits[name] or 'EMPTY':>6}")
    if unknown := sorted(hits.keys() - set(bins)):
        raise CheckError(f"these were hit, but are not bins: {'; '.join(unknown)}")
    if empty := [name for name in bins if not hits[name]]:
        raise CheckError(f"{len(empty)} of {len(bins)} bins are empty: {'; '.join(empty)}")
    print(f"All {len(bins)} bins are hit.")
