"""Offsets, exposures and reference categories, in every format and command."""

import h5py
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from families import coded, column, rows_for
from sklearn.datasets import dump_svmlight_file

ROWS = rows_for("poisson", 150).drop(columns=["income", "stamp", "weight"])
X = coded(ROWS, ["age"]).to_numpy()
SHIFTS = ["--offset", "offset", "--exposure", "years"]
TABLE = ["rows.csv", "--drop-first", *SHIFTS]


@pytest.fixture
def files(ranks):
    ranks.table("rows.csv", **ROWS)
    dump_svmlight_file(X, ROWS.y, str(ranks.folder / "rows.svm"), zero_based=False)
    for name in ("offset", "years"):
        np.savetxt(ranks.folder / name, ROWS[name])
    with h5py.File(ranks.folder / "rows.h5", "w") as file:
        file.update(X=X, y=ROWS.y, offset=ROWS.offset, years=ROWS.years)
    return ranks


def expected(weights, rows=ROWS):
    return rows.years * np.exp(X @ weights[0, :-1] + weights[0, -1] + rows.offset)


def test_every_format_gives_the_same_model_and_predictions(files):
    files.unisum("convert", *TABLE, "converted.h5")
    weights = files.weights(*TABLE)
    for data, options, for_new_rows in [
        ("rows.csv", TABLE[1:], []),
        ("rows.svm", SHIFTS, SHIFTS),
        ("rows.h5", SHIFTS, []),
        ("converted.h5", [], []),
        ("converted.h5", SHIFTS, []),
    ]:
        np.testing.assert_allclose(files.weights(data, *options), weights, atol=1e-6)
        np.testing.assert_allclose(files.predict(data, *for_new_rows), expected(weights), rtol=1e-5)
    np.testing.assert_allclose(files.predict("rows.csv"), expected(weights), rtol=1e-5)


def test_new_rows_bring_their_own(files):
    weights = files.weights(*TABLE)
    new = ROWS.assign(years=np.arange(len(ROWS)) % 3).drop(columns="y")
    files.table("new.csv", **new.iloc[:, ::-1])
    files.table("renamed.csv", **new.rename(columns={"years": "term"}))
    np.testing.assert_allclose(files.predict("new.csv"), expected(weights, new), rtol=1e-12)
    np.testing.assert_allclose(
        files.predict("renamed.csv", "--exposure", "term"), expected(weights, new), rtol=1e-12
    )

    assert "'years', which was the exposure" in files.refusal("predict", "model.h5", "renamed.csv")
    assert "trained with an offset" in files.refusal("evaluate", "model.h5", "rows.svm")
    assert "there is no /exposure" in files.refusal("predict", "model.h5", "rows.h5")
    assert "LIBLINEAR" in files.refusal("export", "model.h5", "--format", "liblinear")


def test_held_out_rows_have_theirs_too(files):
    own = "--test-offset", "offset", "--test-exposure", "years"
    for words in (
        [*TABLE, "--test", "rows.csv"],
        ["rows.svm", *SHIFTS, "--test", "rows.svm", *own],
    ):
        summary, _ = files.fit(*words, "--trace", "trace")
        assert summary["test"]["objective"] == pytest.approx(summary["objective"], rel=1e-12)
    assert "--test-offset" in files.refusal("train", "rows.svm", *SHIFTS, "--test", "rows.svm")


@pytest.mark.parametrize("loss", ["squared", "quantile:0.3", "hinge"])
def test_tune_takes_them(shell, loss):
    """An offset of 1.5 times a free column moves that column's weight, and nothing else."""
    rows = rows_for("logistic" if loss == "hinge" else "squared", 150)
    shell.table("rows.csv", a=rows.offset, b=rows.years, shift=1.5 * rows.offset, y=rows.y)
    words = "rows.csv", "--loss", loss, "--values", "1,0.1", "--penalty-factors", "a=0"
    plain = shell.weights(*words, "--ignore", "shift", command="tune")
    shifted = shell.weights(*words, "--offset", "shift", command="tune")
    np.testing.assert_allclose(plain - shifted, [[1.5, 0, 0]], atol=1e-4)


def test_a_regressions_path_takes_the_offset_off_the_labels(shell):
    rows = rows_for("squared", 150)
    shell.table("shifted.csv", a=rows.age, b=rows.years, shift=rows.offset, y=rows.y)
    shell.table("plain.csv", a=rows.age, b=rows.years, y=rows.y - rows.offset)
    shifted, plain = (
        shell.json("tune", "shifted.csv", "--offset", "shift"),
        shell.json("tune", "plain.csv"),
    )
    assert shifted["best"]["loss"] == pytest.approx(plain["best"]["loss"], rel=1e-9)


@pytest.mark.parametrize("method", ["sgd", "saga", "sdca", "lbfgs", "usgm", "adam", "aprox"])
def test_other_methods_and_networks_take_them(shell, method):
    shell.table("rows.csv", **ROWS.assign(age=ROWS.age / 50, years=1000 * ROWS.years))
    least = shell.fit(*TABLE)[0]["objective"]
    words = ["--hidden", 8] if method == "adam" else []
    summary, _ = shell.fit(*TABLE, "--method", method, "--epochs", 300, *words)
    assert summary["objective"] < least + 0.02
    assert shell.json("evaluate", "model.h5", "rows.csv")["objective"] == pytest.approx(
        summary["objective"], rel=1e-5
    )


def test_rows_of_exposure_0_are_as_good_as_absent(ranks):
    rows = rows_for("gamma", 150).drop(columns=["income", "stamp", "weight"])
    rows.loc[3, "age"] = np.nan
    idle = pd.DataFrame(
        {"age": 900, "zone": ["0", "a", "e"], "offset": 0, "years": 0, "y": [0, 2, -1]}
    )
    ranks.table("rows.csv", **rows)
    ranks.table("more.csv", **pd.concat([idle, rows]))
    words = *TABLE[1:], "--loss", "gamma", "--standard-errors", "classical"
    summary, _ = ranks.fit("rows.csv", *words)
    measures = ranks.json("evaluate", "model.h5", "rows.csv")
    more, said = ranks.fit("more.csv", *words)
    assert "3, of which 1 had a claim" in said and "unseen" not in said
    assert (more["rows"], more["l2"]) == (150, 1 / 150)
    for part in ("estimate", "standard_error"):
        pd.testing.assert_series_equal(column(more, part), column(summary, part), rtol=1e-6)
    assert ranks.json("evaluate", "model.h5", "more.csv") == pytest.approx(measures, rel=1e-6)
    assert ranks.predict("more.csv")[:3].tolist() == [0, 0, 0]


def test_a_reference_is_no_unseen_category(shell):
    shell.table("rows.csv", **ROWS)
    _, said = shell.fit(*TABLE)
    assert "have no weights, are 'zone=a'" in said
    assert "unseen" not in shell.unisum("predict", "model.h5", "rows.csv").stderr
    shell.table("no-a.csv", **ROWS[ROWS.zone != "a"])
    shell.unisum("convert", "no-a.csv", *TABLE[1:], "no-a.h5")
    assert "has left out 'zone=b'" in shell.refusal("predict", "model.h5", "no-a.h5")


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"years": -1}, [], "rows.csv:9: '-1.0' in column 4 ('years') is not an exposure"),
        ({"offset": np.nan}, [], "rows.csv:9: 'nan' in column 3 ('offset') is not an offset"),
        ({"y": -2}, [], "row 8 (counting from 1) has the label -2"),
        ({"y": 0}, ["--loss", "gamma"], "takes only those above 0"),
        ({"y": 7}, ["--loss", "binomial"], "takes only those from 0 to 1"),
        ({}, ["--exposure", "term"], "'term'"),
        ({}, ["--loss", "softmax"], "needs a single score"),
        ({}, ["--loss", "tweedie:2"], "P must lie between 1 and 2"),
        ({}, ["--hash-bits", 8], "leave out --hash-bits"),
    ],
)
def test_bad_input_is_named(ranks, change, options, cause):
    rows = ROWS.copy()
    for name, value in change.items():
        rows.loc[7, name] = value
    ranks.table("rows.csv", **rows)
    assert cause in ranks.refusal("train", *TABLE, *options)


def test_a_checkpoint_knows_its_shifts(shell):
    shell.table("rows.csv", **ROWS)
    saving = "--checkpoint", "run.h5", "--resume"
    shell.fit(*TABLE, *saving, "--iterations", 1)
    shell.table("rows.csv", **ROWS.assign(years=2 * ROWS.years))
    assert "fingerprint" in shell.refusal("train", *TABLE, *saving)


def test_the_stored_files_of_format_2_open(shell):
    """They are never made again. The figures are those that their release gave."""
    stored = ROOT / "tests/fixtures/v2"
    done = shell.unisum("predict", stored / "priced-model.h5", stored / "priced-rows.h5")
    np.testing.assert_allclose(
        np.array(done.stdout.split()[:3], float),
        [1.5786315873598422, 0.3057800303360496, 0.7839633930234334],
        rtol=1e-12,
    )
    facts = shell.json("inspect", stored / "priced-model.h5")
    assert facts["column_references"][1] == "a"
    assert facts["named_features"] == ["age", "zone=b"]
    assert facts["named_penalty_factors"] == [0, 1]
    assert facts["coefficient_standard_error"][1] == pytest.approx(0.010399995600278787, rel=1e-12)
    shell.write("run.h5", (stored / "priced-groups.h5").read_bytes())
    words = stored / "priced-rows.h5", "--loss", "tweedie:1.5", "--group-l1", 0.02, "--tol", 1e-10
    resumed, _ = shell.fit(*words, "--checkpoint", "run.h5", "--resume")
    assert resumed["resumed_at"] == 2
    assert resumed["objective"] == pytest.approx(shell.fit(*words)[0]["objective"], rel=1e-9)


@pytest.mark.parametrize("option", ["--exposure", "--weight"])
def test_rows_that_do_not_count_give_no_reference_and_no_mean(ranks, option):
    zone = ["a"] * 3 + list("bcd") * 9
    age = [1e9] * 3 + [""] * 2 + list(range(25))
    given = [0] * 3 + [1] * 27
    ranks.table("rows.csv", zone=zone, age=age, given=given, y=np.arange(30) % 4)
    np.savetxt(ranks.folder / "given.txt", given)
    words = "rows.csv", "--drop-first", "--loss", "poisson"
    from_file = ranks.weights(*words, "--ignore", "given", option, "given.txt")
    np.testing.assert_allclose(from_file, ranks.weights(*words, option, "given"), atol=1e-6)
    assert "no weights, are 'zone=b'" in ranks.fit(*words, option, "given")[1]


def test_the_dual_route_passes_over_rows_of_exposure_0(ranks):
    x = np.arange(60) % 7
    years = np.arange(60) % 10 > 0
    ranks.table("rows.csv", x=np.where(years, x, 1e6), years=1 * years, y=x // 2)
    words = "rows.csv", "--exposure", "years", "--standardize", "--l2", 0.1
    best = ranks.fit(*words)[0]["objective"]
    for route in (["--method", "sdca"], ["--exchange", "local"]):
        assert ranks.fit(*words, *route)[0]["objective"] == pytest.approx(best, abs=1e-3)
