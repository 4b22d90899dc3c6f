"""Public data sets, as they are published."""

import pytest

RETURNS = ["--problem", "mean-variance"]
TRAINABLE = {
    "a9a": (32561, 123),
    "a9a.t": (16281, 122),
    "w8a": (49749, 300),
    "mushrooms": (8124, 112),
    "heart_scale": (270, 13),
    "german.numer": (1000, 24),
    "dna.scale": (2000, 180),
    "dna.scale.t": (1186, 180),
    "ionosphere": (351, 34),
    "diabetes": (768, 8),
    "cpusmall.txt": (8192, 12),
    "housing_scale": (506, 13),
    "winequality-red.csv": (1599, 11),
    "wisc_bc_data.csv": (569, 30, "--label", "diagnosis", "--ignore", "id"),
    "titanic.csv": (891, 10, "--label", "Survived", "--ignore", "1,Name,Ticket,Cabin"),
    "criteo_sample_100.txt": (100, None, "--label", 1),
    "25_Portfolios_5x5_Daily.CSV": (None, 25, *RETURNS),
    "10_Industry_Portfolios.CSV": (None, 10, *RETURNS),
    "usps.h5": (7291, 256, "--features", "/train/data", "--label", "/train/target"),
    "letor_qid_test.txt": (None, 46),
    "svmlight_invalid_order.txt": (1, 15, "--loss", "squared"),  # It has one row.
}


@pytest.mark.parametrize("name", TRAINABLE)
def test_it_trains(shell, data, name):
    rows, features, *options = TRAINABLE[name]
    fit = shell.json("train", data / name, *options)
    assert fit["status"] == "converged"
    assert rows in (None, fit["rows"]) and features in (None, fit["features"])


def test_a_value_of_1e10_reaches_the_optimum(shell, data):
    path = data / "svmlight_classification.txt"
    fit, proven = shell.json("train", path), shell.json("train", path, "--exchange", "sync")
    assert (fit["rows"], fit["features"], proven["status"]) == (6, 21, "converged")
    assert fit["objective"] == pytest.approx(proven["objective"], rel=1e-4)


@pytest.mark.parametrize(("name", "cause"), [("invalid", ":1: "), ("multilabel", "multi-label")])
def test_it_is_refused(ranks, data, name, cause):
    assert cause in ranks.refusal("train", data / f"svmlight_{name}.txt")


def test_adult(ranks, data):
    ranks.unisum("train", data / "adult-train.csv", "-o", "model.h5")
    assert ranks.json("evaluate", "model.h5", data / "adult-test.csv")["accuracy"] >= 0.85
    assert (
        "'>50K.' as '>50K'" in ranks.unisum("evaluate", "model.h5", data / "adult-test.csv").stderr
    )
