"""A peer's way from a CSV file of text to a saved model. Prints its time and held-out measures."""

import json
import pickle
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline


def scikit_learn(folder: Path, model: Path, strength: str) -> tuple[float, Any]:
    start = time.perf_counter()
    rows = pd.read_csv(folder / "train.csv")
    pipeline = make_pipeline(
        TfidfVectorizer(ngram_range=(1, 2)), LogisticRegression(C=float(strength))
    )
    model.write_bytes(pickle.dumps(pipeline.fit(rows.review, rows.sentiment)))
    seconds = time.perf_counter() - start
    return seconds, pipeline.predict_proba(pd.read_csv(folder / "test.csv").review)[:, 1]


def write_for_vowpal_wabbit(rows: pd.DataFrame, path: Path) -> None:
    later = rows.sentiment == rows.sentiment.max()
    words = (" ".join(re.findall(r"\w\w+", text.lower())) for text in rows.review)
    path.write_text(
        "".join(f"{2 * y - 1} |t {text}\n" for y, text in zip(later, words, strict=True))
    )


def vowpal_wabbit(folder: Path, model: Path, options: str) -> tuple[float, Any]:
    """It starts from its own format, with the words found already."""
    from vowpalwabbit import Workspace

    start = time.perf_counter()
    cache = f"--cache_file {model}.cache --holdout_off" if "--passes" in options else ""
    Workspace(
        f"-d {folder}/train.vw -f {model} --loss_function logistic --quiet {options} {cache}"
    ).finish()
    seconds = time.perf_counter() - start
    Workspace(f"-d {folder}/test.vw -i {model} -t -r {model}.scores --quiet").finish()
    return seconds, 1 / (1 + np.exp(-np.loadtxt(f"{model}.scores")))


def main(peer: str, folder: str, setting: str) -> None:
    run = {"scikit-learn": scikit_learn, "Vowpal Wabbit": vowpal_wabbit}[peer]
    with tempfile.TemporaryDirectory() as scratch:
        seconds, probabilities = run(Path(folder), Path(scratch, "model"), setting)
    labels = pd.read_csv(Path(folder, "test.csv")).sentiment
    later = labels == labels.max()
    accuracy = float(np.mean((probabilities > 0.5) == later))
    print(json.dumps([seconds, accuracy, log_loss(later, probabilities)]))


if __name__ == "__main__":
    main(*sys.argv[1:])
