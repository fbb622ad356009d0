"""Table 1: a continuous signal against a step function of itself"""

import numpy as np
from scipy.stats import kendalltau
from tables import markdown

import cimfpga

from .context import Context


def run(context: Context) -> str:
    x, rows = context.rng.permutation(1000) / 1000, []
    for levels in (2, 4, 8):
        y = np.floor(levels * x)
        found = kendalltau(x, y).statistic, cimfpga.tau_kl(x, y), cimfpga.cim(x, y).statistic
        rows.append([levels, *(f"{value:.3f}" for value in found)])
    return markdown(["Levels", "SciPy's tau-b", "τ_KL", "CIM"], rows)
