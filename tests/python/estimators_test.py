"""unisum.Classifier and unisum.Regressor, in one process."""

import os
import pickle
import signal
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from unisum import Classifier, Regressor

RANDOM = np.random.default_rng(4)
X = RANDOM.integers(0, 4, (200, 6)) * (RANDOM.random((200, 6)) < 0.5)
SCORES = X @ RANDOM.normal(size=(6, 3)) + RANDOM.normal(size=(200, 3))
CLASSES = (SCORES - SCORES.mean(axis=0)).argmax(axis=1)
WORDS = np.array(["pear", "fig", "Apple"])[CLASSES]

REASON = (
    "it wants 1e-7 from a default tol of 1e-4, and the default l2, 1 / rows, changes as rows are "
    "repeated; test_a_weight_equals_copies sets both"
)
EXPECTED = {
    f"check_sample_weight_equivalence_on_{kind}_data": REASON for kind in ("dense", "sparse")
}


@parametrize_with_checks([Classifier(), Regressor()], expected_failed_checks=lambda _: EXPECTED)
def test_scikit_learns_conventions(estimator, check):
    check(estimator)


def scrambled(matrix):
    """CSR with every entry in two halves, in falling order."""
    rows = sparse.csr_array(matrix[:, ::-1] / 2)
    parts = rows.data.repeat(2), (matrix.shape[1] - 1 - rows.indices).repeat(2), 2 * rows.indptr
    return sparse.csr_array(parts, shape=matrix.shape)


@pytest.mark.parametrize(
    "form",
    [
        np.float64,
        np.float32,
        np.uint8,
        np.asfortranarray,
        np.ndarray.tolist,
        pd.DataFrame,
        sparse.csr_matrix,
        sparse.csc_array,
        scrambled,
    ],
)
def test_every_layout_gives_scikit_learns_optimum(form):
    ours = Classifier(tol=1e-12).fit(form(X), WORDS)
    theirs = LogisticRegression(solver="newton-cg", tol=1e-12).fit(X, WORDS)
    assert ours.classes_.tolist() == ["Apple", "fig", "pear"]
    assert ours.coef_ == pytest.approx(theirs.coef_, abs=1e-5)
    assert ours.predict_proba(form(X)) == pytest.approx(theirs.predict_proba(X), abs=1e-5)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_features_are_not_copied(form):
    features = form(RANDOM.random((20_000, 100), dtype=np.float32))
    tracemalloc.start()
    Regressor().fit(features, np.arange(20_000.0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 100


@pytest.mark.parametrize("kind", [Classifier, Regressor])
def test_a_weight_equals_copies(kind):
    counts, estimator = RANDOM.integers(0, 4, 200), kind(l2=0.01, tol=1e-12)
    weighted = estimator.fit(X, CLASSES, counts).coef_
    assert estimator.fit(X.repeat(counts, axis=0), CLASSES.repeat(counts)).coef_ == pytest.approx(
        weighted, abs=1e-5
    )


def test_the_gap_bounds_the_error_of_a_run_cut_short():
    y = SCORES[:, 0]
    ridge = Ridge().fit(X, y)
    least = (np.sum((ridge.predict(X) - y) ** 2) + ridge.coef_ @ ridge.coef_) / 400
    with pytest.warns(ConvergenceWarning, match="budget ran out"):
        short = Regressor(method="sgd", epochs=3).fit(X, y)
    assert 0 < short.objective_ - least <= short.gap_
    assert [round(record["epochs"]) for record in short.history_] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("kind", "peer", "y"),
    [
        (Classifier, LogisticRegression(C=1 / 1.6, tol=1e-9), WORDS),
        (Regressor, Ridge(1.6), SCORES[:, 0]),
    ],
)
def test_a_grid_search_over_a_pipeline(kind, peer, y):
    pipeline, grid = (
        make_pipeline(StandardScaler(), kind(tol=1e-10)),
        {f"{kind.__name__.lower()}__l2": [1e3, 1e-2]},
    )
    search = GridSearchCV(pipeline, grid, n_jobs=2, error_score="raise").fit(X, y)
    expected = cross_val_score(
        make_pipeline(StandardScaler(), peer), X, y
    ).mean()  # 160 rows x 1e-2
    assert search.best_index_ == 1 and search.best_score_ == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "y", [WORDS, CLASSES * 5 - 1, CLASSES > 0], ids=["text", "numbers", "truth"]
)
@pytest.mark.parametrize("hidden", [None, (4,)])
def test_the_command_line_and_python_share_model_files(shell, y, hidden):
    frame = pd.DataFrame(X, columns=list("abcdef"))
    fitted = Classifier(hidden=hidden, tol=0, epochs=9).fit(frame, y)
    fitted.save(shell.folder / "model.h5")
    frame[list("fedcba")].to_csv(shell.folder / "rows.csv", index=False)
    labels = fitted.predict(frame).tolist()
    assert shell.unisum("predict", "model.h5", "rows.csv").stdout.split() == list(map(str, labels))
    loaded = pickle.loads(pickle.dumps(Classifier.load(shell.folder / "model.h5")))
    assert loaded.predict(frame).tolist() == labels
    with pytest.raises(ValueError, match=r"load it with unisum\.Classifier"):
        Regressor.load(shell.folder / "model.h5")


@pytest.mark.parametrize(
    "problem",
    [
        {"l2": 0.1, "l1": 0.01, "standardize": True, "class_weight": "balanced"},
        {"loss": "squared-hinge", "fit_intercept": False, "constraint": "l2-ball:0.5"},
    ],
)
def test_a_loaded_model_refits_to_the_same_optimum(tmp_path, problem):
    fitted = Classifier(tol=1e-9, **problem).fit(X, WORDS)
    fitted.save(tmp_path / "model.h5")
    again = Classifier.load(tmp_path / "model.h5").set_params(tol=1e-9).fit(X, WORDS)
    assert again.objective_ == pytest.approx(fitted.objective_, rel=1e-8)


def test_a_model_of_a_table_codes_a_frame(shell):
    frame = pd.DataFrame(
        {"fruit": WORDS, "size": np.where(X[:, 1], X[:, 0], np.nan), "y": SCORES[:, 0]}
    )
    frame.to_csv(shell.folder / "rows.csv", index=False)
    shell.unisum("train", "rows.csv", "-o", "model.h5")
    expected = list(map(float, shell.unisum("predict", "model.h5", "rows.csv").stdout.split()))
    assert (
        Regressor.load(shell.folder / "model.h5").predict(frame[["size", "fruit"]]).tolist()
        == expected
    )


@pytest.mark.parametrize(
    ("y", "key"), [(CLASSES > 0, 1), (np.where(CLASSES > 0, "Lyon, Rhône", "Bonn"), "Lyon, Rhône")]
)
def test_a_class_weight_finds_its_class(y, key):
    named = Classifier(class_weight={key: 5}, hidden=(), tol=1e-9).fit(X, y)
    by_rows = Classifier(tol=1e-9).fit(X, y, np.where(CLASSES > 0, 5, 1))
    assert named.objective_ == pytest.approx(by_rows.objective_)


def test_the_command_line_reads_the_truth_values_of_a_frame(shell):
    frame = pd.DataFrame({"size": X[:, 0], "ripe": X[:, 1] > 0})
    fitted = Regressor().fit(frame, SCORES[:, 0])
    fitted.save(shell.folder / "model.h5")
    frame.to_csv(shell.folder / "rows.csv", index=False)
    lines = shell.unisum("predict", "model.h5", "rows.csv").stdout.split()
    assert list(map(float, lines)) == pytest.approx(fitted.predict(frame))


def test_time_stamps_fit_as_well_as_their_centred_copy():
    far, near = (Classifier(tol=1e-9).fit(X + np.eye(6)[0] * shift, WORDS) for shift in (1.7e9, 0))
    assert far.objective_ == pytest.approx(near.objective_)


@pytest.mark.parametrize(
    "options",
    [{"method": "sdg"}, {"l2": -1}, {"step": 0.1}, {"epochs": "many"}, {"constraint": "ball"}],
)
def test_a_bad_option_has_the_command_lines_wording(shell, options):
    ((name, value),) = options.items()
    with pytest.raises(ValueError) as caught:
        Classifier(**options).fit(X, WORDS)
    assert f"{caught.value}\n" == shell.refusal("train", "rows", f"--{name}={value}")


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda: Regressor(epoch=3), "unknown option epoch; did you mean epochs"),
        (lambda: Regressor(constraint="").fit(X, CLASSES), "--constraint needs a value"),
        (lambda: Classifier().fit(X, np.char.add(WORDS, "\r")), "control character"),
        (lambda: Classifier().fit(X, (9 + CLASSES) * 10**16), "too large"),
        (lambda: Regressor(loss="hinge").fit(X, CLASSES), "is for classes"),
        (lambda: Regressor().fit(X, CLASSES[1:]), "199 labels for 200 rows"),
        (lambda: Regressor().fit([[1], [np.nan]], [1, 2]), "X: row 1 .* NaN, not a finite number"),
        (lambda: Regressor().fit(sparse.csr_array([[0, -np.inf]]), [1]), "X: row 0 .* -inf"),
        (lambda: Regressor().fit([[1], [2]], [1, np.inf]), "y: row 1 .* inf"),
        (lambda: Regressor().fit([[1], [2]], [1, 2], [1, -1]), "row 1 .* 0 or more"),
    ],
)
def test_bad_input_is_named(act, cause):
    with pytest.raises(ValueError, match=cause):
        act()


def test_another_thread_can_interrupt_a_fit_which_then_resumes(tmp_path):
    def interrupt_once_running():
        while not path.exists():
            threading.Event().wait(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs ignore it.
    path = tmp_path / "run.h5"
    endless = Classifier(
        method="sgd", tol=0, max_seconds=100, checkpoint=path, checkpoint_every="0.05s"
    )
    threading.Thread(target=interrupt_once_running, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        endless.fit(X, WORDS)
    summary = endless.set_params(max_seconds=0, resume=True).fit(X, WORDS).summary_
    assert summary["resumed_at"] > 0 and summary["seconds"]["solve"] < 100
