"""tf-idf of public text: film reviews (Maas et al.) and news posts (Lang; Rennie)."""

import csv
import lzma
from pathlib import Path

import numpy as np
from sklearn.feature_extraction.text import TfidfTransformer, TfidfVectorizer

from datasets.formats import Rows


def imdb_bigrams(path: Path) -> Rows:
    """Words and word pairs of 25,000 reviews, which are sorted by label."""
    with lzma.open(path, "rt", newline="", encoding="utf-8") as file:
        records = list(csv.DictReader(file))
    vectorizer = TfidfVectorizer(ngram_range=(1, 2))
    features = vectorizer.fit_transform(record["review"] for record in records).astype(np.float32)
    features.sort_indices()
    _, classes = np.unique([record["sentiment"] for record in records], return_inverse=True)
    return Rows(features, (2 * classes - 1).astype(np.int32))


def tfidf(counts: Rows) -> Rows:
    features = TfidfTransformer().fit_transform(counts.features).astype(np.float32)
    features.sort_indices()
    return Rows(features, counts.labels)
