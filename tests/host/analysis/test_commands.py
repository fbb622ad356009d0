"""`cimfpga pairs` and `cimfpga network`."""

import io
import json
from pathlib import Path

import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cimfpga
from cimfpga._cli import main


@pytest.fixture
def run(table, tmp_path, monkeypatch, capsys):
    """A command's output for a table, saved as data.csv in the working folder."""
    monkeypatch.chdir(tmp_path)

    def run(command, *options, data=table, status=0):
        data.to_csv("data.csv", index=False)
        assert main([command, "data.csv", *options]) == status
        return capsys.readouterr()

    return run


def test_the_report(run, table):
    out, err = run("pairs", "--top", "3", data=table.assign(name="text"))
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert lines[:4] == [
        "pairs: 10, of 5 columns",
        "significant: 3, at a false-discovery rate of 0.05 (permutation null)",
        "dependent: 3, with CIM above 0.4",
        "monotonic: 33% of the dependent pairs",
    ]
    assert lines[6].startswith(f"x square 120 {cimfpga.cim(table.x, table.square).statistic:.4f}")
    assert lines[6].endswith("falling, rising")
    assert lines[-1] == "and 7 more; --out saves them all"
    assert err == "cimfpga: warning: skipped 'name' (not numeric)\n"


def test_options_reach_the_analysis(run, table):
    options = "--difference --msi 1/8 --alpha 0.1 --null shift --resamples 49 --seed 2 --fdr 0.2"
    run("pairs", *options.split(), "--min-strength", "0.7", "--out", "pairs.csv")
    expected = cimfpga.pairwise(
        table,
        difference=True,
        msi=1 / 8,
        alpha=0.1,
        null="shift",
        resamples=49,
        rng=2,
        fdr=0.2,
        min_strength=0.7,
    ).to_frame()
    saved = pd.read_csv("pairs.csv")
    pd.testing.assert_frame_equal(saved, expected.assign(format_version=1), check_dtype=False)


def test_json_is_strict_and_holds_the_regions(run, table):
    table = table.assign(early=table.noise[:60], late=table.noise[60:])
    shown = json.loads(run("pairs", "--json", data=table).out, parse_constant=pytest.fail)
    assert (shown["format_version"], shown["labels"], len(shown["pairs"])) == (1, [*table], 21)
    first, last = shown["pairs"][0], shown["pairs"][-1]
    expected = cimfpga.cim(table[first["x"]], table[first["y"]]).to_dict()
    assert first["regions"] == expected["regions"]
    assert (last["x"], last["n"], last["statistic"], last["pvalue"]) == ("early", 0, None, None)
    assert " ".join(run("pairs", "--top", "21", data=table).out.split()).endswith("late 0 - - -")


def test_chosen_columns_without_pvalues(run):
    out = run("pairs", "-c", "X", "-c", "3", "--no-pvalues").out
    assert "1, of 2 columns" in out
    assert "significant" not in out


def test_a_network_as_csv_and_as_graphml(run, table):
    weights = cimfpga.mrnet(table, aracne=True)
    edges = pd.read_csv(io.StringIO(run("network", "--aracne").out))
    assert edges.weight.is_monotonic_decreasing
    assert len(edges) == np.count_nonzero(weights) // 2
    expected = [weights.loc[edge.x, edge.y] for edge in edges.itertuples()]
    assert edges.weight.tolist() == pytest.approx(expected)
    run("network", "--aracne", "--out", "all.graphml")
    np.testing.assert_array_equal(nx.to_numpy_array(nx.read_graphml("all.graphml")), weights)
    assert run("network", "--top", "2", "--out", "two.csv").out == "2 edges among 5 columns\n"
    assert pd.read_csv("two.csv").weight.tolist() == edges.weight[:2].tolist()


def test_names_stay_text(run, table):
    table.columns = ["=1+1", "<a>&\x1b[31m", "$\\nope{$", "@b", "c"]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        out = run("pairs", "--out", "pairs.csv", "--plot", "pairs.svg", data=table).out
    assert "<a>&\\x1b[31m" in out
    assert {"'=1+1", "'@b"} < set(pd.read_csv("pairs.csv").x)
    assert ">$\\nope{$<" in Path("pairs.svg").read_text("utf-8")
    run("network", "--out", "network.graphml", data=table)
    assert list(nx.read_graphml("network.graphml"))[:2] == ["=1+1", "<a>&\\x1b[31m"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("pairs --out data.csv", "it is the input"),
        ("pairs --out pairs.xlsx", "must end in .csv"),
        ("pairs --plot absent/pairs.png", "there is no folder"),
        ("pairs --no-pvalues --seed 1", "do not go with --no-pvalues"),
        ("pairs -c x", "at least 2 usable columns"),
        ("pairs -c x -c y", "'square'"),
        ("pairs --null beta", "only for continuous data"),
        ("network --out graph.dot", "must end in .csv or .graphml"),
        ("network --tolerance 0.1", "without aracne"),
        ("network --workers 0", "workers must be"),
    ],
)
def test_errors(arguments, message, run):
    out, err = run(*arguments.split(), status=1)
    assert not out
    assert message in err
