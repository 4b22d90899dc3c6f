"""evaluate, tune and export, against other tools."""

import csv
import io
import shutil

import numpy as np
import pytest
from sklearn import metrics
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import Ridge

RANDOM = np.random.default_rng(3)
X = RANDOM.integers(0, 3, (240, 5)).astype(float)  # So few values make ties.
SCORES = X @ RANDOM.normal(size=(5, 3)) + RANDOM.normal(size=(240, 3))
LABELS = {
    "binary": np.where(SCORES[:, 0] > np.median(SCORES[:, 0]), 2, 7),
    "classes": (SCORES - SCORES.mean(axis=0)).argmax(axis=1) - 1,
    "real": SCORES[:, 0],
}


def rows(shell, labels, features=X):
    dump_svmlight_file(features, labels, str(shell.folder / "rows.svm"), zero_based=False)
    return "rows.svm"


def numbers(text):
    return np.loadtxt(io.StringIO(text))


@pytest.mark.parametrize("kind", ["binary", "classes"])
def test_auc_and_confusion_are_scikit_learns(ranks, kind):
    y, weights = LABELS[kind], RANDOM.random(240)
    ranks.weights(rows(ranks, y))
    np.savetxt(ranks.folder / "weights", weights)
    chances = numbers(ranks.unisum("predict", "model.h5", "rows.svm", "--probabilities").stdout)
    ours = ranks.json("evaluate", "model.h5", "rows.svm", "--weight", "weights")
    ranked = chances[:, 1] if kind == "binary" else chances
    assert ours["auc"] == pytest.approx(
        metrics.roc_auc_score(y, ranked, sample_weight=weights, multi_class="ovr")
    )
    assert (
        ours["confusion"]
        == metrics.confusion_matrix(y, np.unique(y)[chances.argmax(axis=1)]).tolist()
    )


def test_tuning_with_a_fold_for_each_row_is_leave_one_out(ranks):
    x, y = X[:12], LABELS["real"][:12]
    tuned = ranks.json(
        "tune", rows(ranks, y, x), "--folds", 12, "--values", "0.01,1,0.1", "--tol", 1e-13
    )
    assert [point["value"] for point in tuned["path"]] == [1, 0.1, 0.01]
    for point in tuned["path"]:
        ridge, others = Ridge(alpha=11 * point["value"]), ~np.eye(12, dtype=bool)
        errors = [ridge.fit(x[kept], y[kept]).predict(x[~kept]) - y[~kept] for kept in others]
        assert point["loss"]["mean"] == pytest.approx(np.mean(np.square(errors)) / 2, rel=1e-5)
    assert tuned["best"] == min(tuned["path"], key=lambda point: point["loss"]["mean"])


def test_folds_are_stratified_on_any_rank_count(shell):
    rare = (np.arange(240) % 48 == 0).astype(int)
    words = "tune", rows(shell, rare), "--values", "1e6,0.01", "--tol", 1e-12
    alone, together = shell.json(*words)["path"], shell.on(3).json(*words)["path"]
    assert alone[0]["accuracy"] == pytest.approx({"mean": 47 / 48, "standard_error": 0})
    assert together[1]["loss"] == pytest.approx(alone[1]["loss"], rel=1e-4)
    assert shell.json(*words, "--seed", 1)["path"][1]["loss"] != pytest.approx(
        alone[1]["loss"], rel=1e-4
    )


def test_an_l1_path_starts_where_the_weights_leave_zero(shell):
    y = LABELS["real"]
    tuned = shell.json("tune", rows(shell, y), "--penalty", "l1")
    assert tuned["path"][0]["value"] == pytest.approx(
        abs(X.T @ (y - y.mean())).max() / 240, rel=1e-3
    )
    refit = shell.weights(
        "rows.svm", "--penalty", "l1", "--values", tuned["best"]["value"], command="tune"
    )
    assert refit == pytest.approx(shell.weights("rows.svm", "--l1", tuned["best"]["value"]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--l2", 1], "--values"),
        (["--folds", 20], "only 12 rows"),
        (["--metric", "accuracy"], "classes"),
    ],
)
def test_tune_refuses(ranks, options, cause):
    assert cause in ranks.refusal("tune", rows(ranks, LABELS["real"][:12], X[:12]), *options)


@pytest.mark.skipif(not shutil.which("liblinear-predict"), reason="liblinear-tools is absent")
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("binary", []),
        ("binary", ["--loss", "softmax", "--standardize"]),
        ("binary", ["--loss", "hinge", "--no-intercept"]),
        ("classes", []),
        ("classes", ["--loss", "squared-hinge"]),
        ("real", []),
    ],
)
def test_liblinear_predicts_the_same(shell, kind, options):
    shell.unisum("train", rows(shell, LABELS[kind]), *options, "-o", "model.h5")
    shell.unisum("export", "model.h5", "--format", "liblinear", "-o", "model.txt")
    shell.run("liblinear-predict", "rows.svm", "model.txt", "theirs")
    ours = numbers(shell.unisum("predict", "model.h5", "rows.svm").stdout)
    assert len(np.unique(ours)) > 1
    assert np.loadtxt(shell.folder / "theirs") == pytest.approx(ours, rel=1e-5)


def test_exported_names_stay_text(ranks):
    names = ["=1+1", "@SUM(A1)", "-x", "SEPT2", "007", 'a, "b"', "market"]
    text = io.StringIO()
    csv.writer(text).writerows(
        [[*names, "y"], *([*RANDOM.random(7), "ab"[i % 2]] for i in range(20))]
    )
    weights = ranks.weights(ranks.write("rows.csv", text.getvalue()))
    _, *lines = csv.reader(
        ranks.unisum("export", "model.h5", "--format", "csv").stdout.splitlines()
    )
    assert [name for name, _ in lines] == ["'" + name for name in names[:5]] + [
        *names[5:],
        "(intercept)",
    ]
    assert [float(weight) for _, weight in lines] == weights[0].tolist()
    assert (
        "0 is 'a', 1 is 'b'" in ranks.unisum("export", "model.h5", "--format", "liblinear").stderr
    )
