"""Average precision of MRNET on a SynTReN yeast network (Van den Bulcke et al., 2006)"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.metrics import average_precision_score
from tables import markdown

import cimfpga
from cimfpga._analysis.network import mrnet_weights

from .context import Context
from .peers import knn_information


def run(context: Context) -> str:
    genes = cimfpga.read_table(context.file("syntren-expression.csv"))
    edges = pd.DataFrame(False, genes.columns, genes.columns)
    for a, b in pd.read_csv(context.file("syntren-edges.csv")).itertuples(index=False):
        edges.loc[a, b] = edges.loc[b, a] = True
    values, truth = genes.to_numpy(), edges.to_numpy()

    # Some genes have the very same ranks. That would make the information infinite, and it leaves
    # MRNET with exact ties, which go to the earlier column: hence the shuffled orders.
    explained = np.minimum(genes.corr("spearman").to_numpy() ** 2, 0.999999)
    measures = {
        "CIM": cimfpga.pairwise(values).statistic,
        "Mutual information from Spearman's ρ": -np.log(1 - explained) / 2,
    }
    for k in (6,) if context.quick else (1, 6, 20):
        information = np.array([knn_information(values, gene, k) for gene in values.T])
        measures[f"kNN mutual information, k = {k}"] = (information + information.T) / 2

    orders = [context.rng.permutation(len(truth)) for _ in context.trials(200)]
    rows = []
    for name, strength in measures.items():
        shuffled = [_precision(strength[np.ix_(o, o)], truth[np.ix_(o, o)]) for o in orders]
        rows.append([name, f"{_precision(strength, truth):.3f}", f"{np.mean(shuffled):.3f}"])
    return markdown(["Measure", "Genes in the file's order", "Mean over shuffled orders"], rows)


def _precision(strength: NDArray[np.float64], truth: NDArray[np.bool_]) -> float:
    upper = np.triu_indices(len(truth), 1)
    return average_precision_score(truth[upper], mrnet_weights(strength)[upper])
