"""Parquet and Arrow files give what the same table gives as CSV."""

import datetime
import decimal
import shutil

import duckdb
import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import ROOT, customers
from pyarrow import feather

TABLE = customers()
WORDS = "--label", "bought", "--text", "remark", "--bins", "age:4", "--cross", "city:spend"


def with_duckdb(path, options="ROW_GROUP_SIZE 100"):
    duckdb.sql(f"COPY (SELECT * FROM 'rows.csv') TO '{path}' (FORMAT parquet, {options})")


def as_stream(path):
    table = pa.table(TABLE)
    with pa.ipc.new_stream(path, table.schema) as stream:
        stream.write_table(table, max_chunksize=37)


def as_spark_does(path):
    path.mkdir()
    (path / "_SUCCESS").touch()
    for number, rows in enumerate([slice(0), slice(50), slice(50, 50), slice(50, None)]):
        table = pa.table(TABLE.iloc[rows].reset_index(drop=True), schema=pa.table(TABLE).schema)
        pq.write_table(table, path / f"part-{number}.parquet", use_deprecated_int96_timestamps=True)


WRITERS = {
    "pandas": lambda path: TABLE.to_parquet(path, row_group_size=70),
    "pandas with an index": lambda path: TABLE.set_index("id").to_parquet(path),
    "no dictionaries": lambda path: TABLE.to_parquet(
        path, use_dictionary=False, compression="zstd"
    ),
    "Polars": lambda path: pl.read_csv("rows.csv", try_parse_dates=True).write_parquet(path),
    "DuckDB": with_duckdb,
    "Spark's folder": as_spark_does,
    "Feather": lambda path: feather.write_feather(TABLE, path, chunksize=64),
    "Polars' Arrow": lambda path: pl.from_pandas(TABLE).write_ipc(path),
    "a stream": as_stream,
}


@pytest.fixture(autouse=True)
def rows(shell, monkeypatch):
    monkeypatch.chdir(shell.folder)
    TABLE.to_csv("rows.csv", index=False)


def by_name(shell, *words):
    shell.weights(*words)
    lines = shell.on(1).unisum("export", "model.h5", "--format", "csv").stdout.splitlines()
    return {name: float(value) for name, _, value in (line.rpartition(",") for line in lines[1:])}


def write(name, **columns):
    pq.write_table(pa.table(columns), name)
    return name


@pytest.mark.parametrize("writer", WRITERS)
def test_every_writer_gives_the_model_of_the_csv(ranks, writer):
    WRITERS[writer](ranks.folder / "rows")
    expected = ranks.on(1).weights("rows.csv", *WORDS)
    np.testing.assert_allclose(ranks.weights("rows", *WORDS), expected, rtol=0, atol=1e-9)
    np.testing.assert_allclose(
        ranks.predict("rows", "--scores"), ranks.on(1).predict("rows.csv", "--scores"), atol=1e-12
    )


@pytest.mark.parametrize(
    "writer",
    [
        lambda path: TABLE.to_parquet(path, partition_cols=["plan", "visits"]),
        lambda path: pl.from_pandas(TABLE).write_parquet(path, partition_by="city"),
        lambda path: with_duckdb(path, "PARTITION_BY (city, plan)"),
    ],
    ids=["pandas", "Polars", "DuckDB"],
)
def test_folders_keys_are_columns(ranks, writer):
    writer("parts")
    expected = by_name(ranks.on(1), "rows.csv", "--ignore", "remark")
    # The rows come in another order, so the solver stops at another point within its tolerance.
    assert by_name(ranks, "parts", "--ignore", "remark") == pytest.approx(expected, abs=1e-6)


def test_every_command_takes_parquet(shell):
    TABLE.to_parquet("rows")
    for words in (["inspect"], ["train", "-o", "model.h5"], ["evaluate", "model.h5"]):
        results = [shell.json(*words, name) for name in ("rows.csv", "rows")]
        for key in ("rows", "features", "column_types", "objective", "accuracy"):
            assert results[0].get(key) == pytest.approx(results[1].get(key))
    assert shell.json("tune", "rows", "--test", "rows")["path"]
    shell.unisum("compare", "rows", "--methods", "auto,saga", "--epochs", 2)
    shell.unisum("convert", "rows", "rows.h5", *WORDS)
    np.testing.assert_allclose(shell.weights("rows.h5"), shell.weights("rows", *WORDS), atol=1e-9)


def test_returns_may_be_parquet(shell):
    returns = pd.DataFrame(np.random.default_rng(0).normal(0.1, size=(80, 3)), columns=list("ABC"))
    returns.insert(0, "Date", pd.date_range("2020-01-01", periods=80))
    returns.to_csv("returns.csv", index=False)
    returns.to_parquet("returns")
    weights = [
        shell.weights(name, "--problem", "mean-variance") for name in ("returns", "returns.csv")
    ]
    np.testing.assert_allclose(*weights, atol=1e-9)


NUMBERS = {
    "int8": pa.array([-3, None, 100], pa.int8()),
    "uint64": pa.array([2**63, None, 1], pa.uint64()),
    "half": pa.array(np.array([0.5, np.nan, -2], np.float16)),
    "float": pa.array([0.25, float("nan"), 3], pa.float32()),
    "decimal": pa.array([decimal.Decimal("-0.07"), None, decimal.Decimal("12.10")]),
    "long decimal": pa.array(
        [decimal.Decimal("-123456789012345678901234567890123456789.5"), None, 2],
        pa.decimal256(50, 1),
    ),
    "text": pa.array(["1.5", "NA", " 2e1"]),
}


@pytest.mark.parametrize("kind", NUMBERS)
def test_numbers_of_every_type(shell, kind):
    first, _, last = NUMBERS[kind].to_pylist()
    shell.unisum("convert", write("rows", x=NUMBERS[kind], y=[1, 2, 3]), "rows.h5")
    with h5py.File("rows.h5") as file:
        np.testing.assert_array_equal(
            file["X"][:, 0], [float(first), (float(first) + float(last)) / 2, float(last)]
        )


def test_dates_are_left_out_unless_they_are_categories(shell):
    moment = datetime.datetime(1969, 12, 31, 23, 59, 59, 250000)
    write(
        "rows",
        day=[moment.date()] * 2,
        instant=pa.array([moment] * 2, pa.timestamp("ns", "UTC")),
        time=[moment.time()] * 2,
        wait=[datetime.timedelta(milliseconds=1500)] * 2,
        flag=[True, False],
        code=pa.array(["10", "20"]).dictionary_encode(),
        y=[0, 1],
    )
    types = ["date", "date", "date", "number", "category", "category", "label"]
    assert shell.json("inspect", "rows")["column_types"] == types
    assert list(by_name(shell, "rows", "--categorical", "1-4"))[:4] == [
        '"day=1969-12-31"',
        '"instant=1969-12-31 23:59:59.250+00:00"',
        '"time=23:59:59.250"',
        '"wait=1.5"',
    ]


def spark_vector(row, sparse):
    places = np.flatnonzero(row)
    if sparse:
        return {"type": 0, "size": len(row), "indices": places, "values": row[places]}
    return {"type": 1, "size": None, "indices": None, "values": row}


SPARK_VECTOR = pa.struct(
    {
        "type": pa.int8(),
        "size": pa.int32(),
        "indices": pa.list_(pa.int32()),
        "values": pa.list_(pa.float64()),
    }
)
VECTORS = {
    "list": lambda X: pa.array(list(X)),
    "fixed floats": lambda X: pa.array(list(X), pa.list_(pa.float32(), 6)),
    "large list": lambda X: pa.array(list(X), pa.large_list(pa.float64())),
    "Spark": lambda X: pa.array(
        [spark_vector(row, i % 3) for i, row in enumerate(X)], SPARK_VECTOR
    ),
}


@pytest.mark.parametrize("kind", VECTORS)
def test_a_vector_is_its_entries(ranks, kind):
    random = np.random.default_rng(0)
    X = random.integers(-2, 3, (90, 6)) / 4
    y = X @ np.arange(6) + random.normal(size=90)
    vectors = VECTORS[kind](X)
    X[:40] = 0
    vectors = pa.concat_arrays([pa.nulls(40, vectors.type), vectors[40:]])
    pq.write_table(pa.table({"v": vectors, "y": y}), "rows", row_group_size=25)
    ranks.table("plain.csv", **{f"x{j}": X[:, j] for j in range(6)}, y=y)
    expected = ranks.on(1).weights("plain.csv")
    np.testing.assert_allclose(ranks.weights("rows"), expected, atol=1e-9)
    assert ranks.json("inspect", "model.h5")["largest_features"][0].startswith("v[")
    np.testing.assert_allclose(
        ranks.predict("rows"), X @ expected[0, :6] + expected[0, 6], atol=1e-8
    )


def test_attributes_and_gaps(ranks):
    y = [1.0, None, 3, 0, 2, float("nan"), 1, 4]
    columns = {"x": [1, 2, -999, 4, 5, 6, 7, 9], "w": [1, 1, 2, 0, 1, 1, 3, 1], "y": y}
    pq.write_table(pa.table(columns), "rows", row_group_size=3)
    pd.DataFrame(columns).to_csv("plain.csv", index=False)
    words = "--weight", "w", "--exposure", "w", "--missing", "-999", "--loss", "poisson"
    np.testing.assert_allclose(ranks.weights("rows", *words), ranks.weights("plain.csv", *words))
    assert "no label: 2, the first in row 2" in ranks.fit("rows", *words)[1]


def damage(name, column):
    chunk = pq.read_metadata(name).row_group(0).column(column)
    with open(name, "r+b") as file:
        file.seek(chunk.dictionary_page_offset or chunk.data_page_offset)
        file.write(b"\xff" * chunk.total_compressed_size)


def test_only_the_columns_in_use_are_read(ranks):
    TABLE.to_parquet("rows")
    damage("rows", list(TABLE).index("remark"))
    assert ranks.fit("rows", "--ignore", "remark")[0]["rows"] == len(TABLE)
    assert len(ranks.predict("rows", "--scores")) == len(TABLE)
    assert ranks.refusal("train", "rows", "--text", "remark").startswith("rows: cannot be read")


@pytest.mark.parametrize("writer", ["pandas", "Feather", "a stream"])
def test_a_cut_file_is_refused(ranks, writer):
    WRITERS[writer](path := ranks.folder / "rows")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert ranks.refusal("train", "rows").startswith("rows: cannot be read: ")


def test_an_encrypted_file_is_refused(ranks):
    import pyarrow.parquet.encryption as encryption

    class Keeper(encryption.KmsClient):
        def wrap_key(self, key, _):
            return key.hex()

    factory = encryption.CryptoFactory(lambda _: Keeper())
    for plaintext_footer in (False, True):
        settings = encryption.EncryptionConfiguration(
            footer_key="footer", column_keys={"key": ["spend"]}, plaintext_footer=plaintext_footer
        )
        keys = factory.file_encryption_properties(encryption.KmsConnectionConfig(), settings)
        pq.write_table(pa.table(TABLE), "rows", encryption_properties=keys)
        message = ranks.refusal("train", "rows")
        assert message.startswith("rows: ") and "encrypted" in message
    assert "'spend'" in message
    assert ranks.fit("rows", "--ignore", "spend")[0]["rows"] == len(TABLE)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (
            {"x": ["a", "b"], "y": [0, 1]},
            "column 1 ('x') holds text, but in parts/1 it holds numbers",
        ),
        ({"z": [1, 2], "y": [0, 1]}, "there is no column 'x', which the first part had"),
    ],
)
def test_parts_must_agree(ranks, other, cause):
    (ranks.folder / "parts").mkdir()
    write("parts/1", x=[1, 2], y=[0, 1])
    write("parts/2", y=[0, 1], x=[1.5, None])
    write("parts/3", x=pa.nulls(2), y=[0, 1])
    assert ranks.fit("parts")[0]["rows"] == 6
    write("parts/4", **other)
    assert ranks.refusal("train", "parts") == f"parts/4: {cause}\n"


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([{"a": 1}] * 3, "rows: column 1 ('x') holds structs, which cannot be a feature"),
        ([["a"]] * 3, "rows: column 1 ('x') holds lists of other things than numbers"),
        ([b"\0"] * 3, "rows: column 1 ('x') holds bytes"),
        ([[1, 2], [1, 2], [3]], "rows:3: the vector in column 1 ('x') has the length 1"),
        ([[1, 2], [1, None], [3, 4]], "rows:2: the vector in column 1 ('x') has no finite number"),
        ([1.0, 2, float("inf")], "rows:3: 'inf' in column 1 ('x') is not a number"),
    ],
)
def test_what_cannot_be_a_feature_is_named(ranks, cells, cause):
    write("rows", x=cells, z=[1, 2, 4], y=[0, 1, 1])
    assert ranks.refusal("train", "rows").startswith(cause)
    assert ranks.fit("rows", "--ignore", "x")[0]["features"] == 1


def test_without_the_plug_in_the_message_says_how_to_get_it(ranks, monkeypatch):
    TABLE.to_parquet("rows")
    ranks.fit("rows.csv")
    monkeypatch.setenv("UNISUM_ARROW_PLUGIN", "/no/such/file")
    assert "launch/setup" in ranks.refusal("train", "rows")
    assert "unisum[parquet]" in ranks.refusal("predict", "model.h5", "rows.csv", "-o", "a.parquet")
    assert not (ranks.folder / "a.parquet").exists()


def test_the_core_is_free_of_arrow(shell):
    assert "arrow" not in shell.run(shutil.which("ldd"), ROOT / "build/unisum").stdout


def test_a_part_of_nulls_decides_nothing(ranks):
    (ranks.folder / "parts").mkdir()
    write("parts/1", day=pa.nulls(2), v=pa.nulls(2), x=pa.nulls(2), y=[0, 1])
    write("parts/2", day=[datetime.date(2020, 1, 1)] * 2, v=[[1, 2], [3, 4]], x=[1, 2], y=[0, 1])
    assert ranks.json("inspect", "parts")["column_types"] == ["date", "vector", "number", "label"]
    write("parts/3", day=pa.nulls(2), v=pa.nulls(2), x=["a", "b"], y=[0, 1])
    assert "holds text, but in parts/2 it holds numbers" in ranks.refusal("train", "parts")
    ranks.write("parts/3", "")
    assert ranks.refusal("train", "parts").startswith("parts/3: the file is empty, so it was cut")


def test_pandas_categories_and_index_are_known(shell):
    frame = pd.DataFrame({"z": pd.Categorical([0, 1, 2] * 3), "y": range(9)}, range(10, 19))
    frame.rename_axis("row").to_parquet("rows", index=True)
    assert shell.json("inspect", "rows")["column_types"] == ["category", "label", "identifier"]


def test_floats_are_spelled_as_in_a_csv(shell):
    table = pd.DataFrame({"x": [1, -999.9, 2, 4], "y": [0.1, 0.1, 0.2, 0.2]}, dtype=np.float32)
    table.to_parquet("rows")
    table.to_csv("plain.csv", index=False)
    weights = [shell.weights(name, "--missing=-999.9") for name in ("plain.csv", "rows")]
    np.testing.assert_allclose(*weights, atol=1e-9)
    assert shell.json("inspect", "model.h5")["classes"] == ["0.1", "0.2"]


@pytest.mark.parametrize(
    ("types", "common"), [(("int32", "int64"), "int64"), (("float", "int64"), "string")]
)
def test_kept_columns_take_a_type_that_holds_all_parts(ranks, types, common):
    (ranks.folder / "parts").mkdir()
    last = pa.array([datetime.datetime(9999, 12, 31)] * 2)
    for number, (kind, ids) in enumerate(zip(types, [[1, 2], [2**60 + 1, 2**60 + 2]], strict=True)):
        table = pa.table({"id": pa.array(ids, kind), "until": last, "x": [1, 2], "y": [0, 1]})
        pq.write_table(table, f"parts/{number}", use_deprecated_int96_timestamps=True)
    ranks.fit("parts", "--ignore", "id")
    ranks.unisum("predict", "model.h5", "parts", "--keep", "id,until", "-o", "out.parquet")
    out = pq.read_table("out.parquet")
    assert out["id"].type == common and out["id"].cast("int64").to_pylist()[2:] == ids
    assert out["until"].to_pylist() == last.to_pylist() * 2
