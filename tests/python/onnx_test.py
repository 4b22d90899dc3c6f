"""ONNX Runtime gives what `predict` gives."""

import io

import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
from conftest import customers
from sklearn.datasets import dump_svmlight_file

RANDOM = np.random.default_rng(3)
X = RANDOM.normal(size=(200, 5)).astype(np.float32)
Z = X @ np.arange(5) / 4 + RANDOM.normal(size=200)
LABELS = {
    "two": np.where(Z > 0, 7, -1),
    "four": np.digitize(Z, [-1, 0, 1]),
    "amount": np.exp(Z / 4),
}
LABELS |= {"share": 1 / (1 + np.exp(-Z)), "halves": (Z > 0) + 0.5}


def session(shell):
    shell.unisum("export", "model.h5", "--format", "onnx", "-o", "model.onnx")
    onnx.checker.check_model(shell.folder / "model.onnx", full_check=True)
    return onnxruntime.InferenceSession(shell.folder / "model.onnx")


def expect_the_same(shell, rows, runtime, inputs):
    names = [output.name for output in runtime.get_outputs()]
    outputs = dict(zip(names, runtime.run(None, inputs), strict=True))

    def printed(*words):
        text = shell.unisum("predict", "model.h5", rows, *words).stdout
        return pd.read_csv(io.StringIO(text), sep=" ", header=None).to_numpy()

    np.testing.assert_allclose(outputs["scores"], printed("--scores"), atol=1e-5)
    if "probabilities" in outputs:
        np.testing.assert_allclose(outputs["probabilities"], printed("--probabilities"), atol=1e-5)
    if "label" in outputs:
        assert outputs["label"].tolist() == printed()[:, 0].tolist()
    else:
        np.testing.assert_allclose(outputs["prediction"], printed(), rtol=1e-5)
    return names


@pytest.mark.parametrize(
    ("labels", "words", "outputs"),
    [
        ("two", "", "label probabilities"),
        ("two", "--loss softmax --standardize", "label probabilities"),
        ("two", "--loss hinge --no-intercept", "label"),
        ("halves", "--loss logistic", "label probabilities"),
        ("four", "", "label probabilities"),
        ("four", "--loss squared-hinge", "label"),
        ("amount", "--l1 0.05", "prediction"),
        ("amount", "--loss gamma", "prediction"),
        ("share", "--loss binomial", "prediction"),
        ("four", "--hidden 8,6 --epochs 20", "label probabilities"),
        ("two", "--hidden 8 --activation elu --epochs 20", "label probabilities"),
        ("amount", "--hidden 8 --epochs 20", "prediction"),
    ],
)
def test_models_of_arrays(shell, labels, words, outputs):
    dump_svmlight_file(
        X.astype(float), LABELS[labels], str(shell.folder / "rows"), zero_based=False
    )
    shell.fit("rows", *words.split())
    assert expect_the_same(shell, "rows", session(shell), {"X": X}) == [*outputs.split(), "scores"]


@pytest.mark.parametrize(
    "words",
    [
        "",
        "--bins age:4 --cross city:plan,age:city,spend:plan,spend:visits",
        "--bins age:4 --cross plan:city,plan:age --drop-first",
        "--label plan --hidden 8 --epochs 10",
        "--label visits --loss poisson --exposure years --offset spend",
    ],
)
def test_models_of_tables(shell, words):
    table = customers().assign(years=RANDOM.random(240) + 0.1, v=list(RANDOM.normal(size=(240, 3))))
    table.to_parquet(shell.folder / "rows")
    shell.fit("rows", *([] if "--label" in words else ["--label", "bought"]), *words.split())
    table.loc[:20, ["city", "age"]] = "Oslo", 1000
    table.to_parquet(shell.folder / "new")
    runtime = session(shell)
    inputs = {}
    for column in runtime.get_inputs():
        cells = table[column.name]
        is_text = column.type == "tensor(string)"
        values = cells.fillna("").to_numpy(object) if is_text else np.stack(cells).astype(float)
        inputs[column.name] = values.reshape(len(table), -1)
    assert not {"id", "joined", "remark"} & set(inputs)
    expect_the_same(shell, "new", runtime, inputs)


@pytest.mark.parametrize(
    ("words", "cause"), [(["--text", "remark"], "'remark'"), (["--hash-bits", 8], "'city'")]
)
def test_what_onnx_cannot_express_is_named(shell, words, cause):
    customers().to_csv(shell.folder / "rows", index=False)
    shell.fit("rows", *words)
    message = shell.refusal("export", "model.h5", "--format", "onnx", "-o", "model.onnx")
    assert words[0] in message and cause in message
    assert not (shell.folder / "model.onnx").exists()


def test_truth_values_may_be_in_either_case(shell):
    pd.DataFrame({"flag": [True, False] * 4, "y": [3.5, 1] * 4}).to_parquet(shell.folder / "rows")
    shell.fit("rows", "--loss", "squared")
    flags = np.array([["true"], ["false"], ["True"], ["False"]] * 2, object)
    expect_the_same(shell, "rows", session(shell), {"flag": flags})


def test_an_option_is_no_value_of_another(shell):
    assert "--format needs a value" in shell.refusal("export", "model.h5", "--format", "-o", "m")
