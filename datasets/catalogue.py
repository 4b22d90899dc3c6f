"""Every data set by name, built on first use and then kept in a cache folder."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.datasets import load_svmlight_file

from datasets import decisions, fashion, gaussian, one_hot, random_shapes, synthetic, text, wordnet
from datasets.formats import Rows, Transitions, read_hdf5, write_hdf5, write_libsvm


def public_file(name: str) -> Path:
    """One that Debian does not package."""
    if "UNISUM_DATA_DIR" not in os.environ:
        raise FileNotFoundError(f"set UNISUM_DATA_DIR to a folder that holds {name}")
    return Path(os.environ["UNISUM_DATA_DIR"], name)


def from_libsvm_collection(name: str) -> Rows:
    """One of Chang and Lin's files."""
    features, labels = load_svmlight_file(public_file(name), dtype=np.float32)
    features.indices = features.indices.astype(np.int32)
    features.indptr = features.indptr.astype(np.int32)
    return Rows(features, labels.astype(np.int32))


RECIPES: dict[str, Callable[[], Rows | Transitions]] = {
    "fashion-parity": fashion.parity,
    "fashion-softmax": fashion.softmax,
    "fashion-test": lambda: fashion.softmax("t10k"),
    "wordnet-topics": wordnet.topics,
    "a9a": lambda: from_libsvm_collection("a9a"),
    "news20": lambda: from_libsvm_collection("news20.bz2"),
    "news20-tfidf": lambda: text.tfidf(from_libsvm_collection("news20.bz2")),
    "imdb-bigrams": lambda: text.imdb_bigrams(public_file("imdb-reviews.csv.xz")),
    "pixel-regression": fashion.regression,
    "genes": gaussian.genes,
    "tall": gaussian.tall,
    "embeddings": gaussian.embeddings,
    "flights": one_hot.flights,
    "flights-wide": one_hot.flights_wide,
    "clicks": one_hot.clicks,
    "hashed": one_hot.hashed,
    "hashed-renumbered": lambda: one_hot.renumbered(one_hot.hashed()),
    "hashed-tenfold": lambda: one_hot.hashed(rows=1_200_000, bits=28),
    "robust-regression": lambda: synthetic.robust_regression(noise=0),
    "robust-regression-noisy": lambda: synthetic.robust_regression(noise=0.01),
    "sparse-hinge": lambda: synthetic.sparse_hinge(flip=0),
    "sparse-hinge-noisy": lambda: synthetic.sparse_hinge(flip=0.05),
    "chain-quadratic": synthetic.chain_quadratic,
    "two-gaussians": synthetic.two_gaussians,
    "generated-returns": decisions.factor_returns,
    "wide-returns": lambda: decisions.factor_returns(rows=200_000, assets=200),
    "random-mdp": decisions.random_mdp,
    "dense-mdp": lambda: decisions.random_mdp(rows=100_000, states=1000, features=200),
    "tabular-mdp": lambda: decisions.random_mdp(rows=20_000, states=2000, features=None),
    "narrow-walk": lambda: decisions.random_mdp(rows=2000, features=None),
    "wide-walk": lambda: decisions.random_mdp(rows=2000, features=None, successors=100),
}

# A name such as wordnet-topics.tenth takes rows by their number, which keeps the mix of labels.
PARTS: dict[str, Callable[[Any], Any]] = {
    "tenth": lambda numbers: numbers[::10],
    "fold": lambda numbers: numbers[numbers % 5 != 0],  # what one of five folds is fitted on
    # Shuffled, because online learners fail on labels that come in runs.
    "rest": lambda numbers: np.random.default_rng(0).permutation(numbers[numbers % 10 != 0]),
}


@dataclass(frozen=True)
class Catalogue:
    folder: Path

    def rows(self, name: str) -> Rows:
        return read_hdf5(self.hdf5(name))

    def hdf5(self, name: str) -> Path:
        return self.file(f"{name}.h5", lambda path: write_hdf5(self._build(name), path))

    def libsvm(self, name: str) -> Path:
        return self.file(f"{name}.svm", lambda path: write_libsvm(self.rows(name), path))

    def file(self, name: str, write: Callable[[Path], None]) -> Path:
        """Writes under another name first, so that an interrupted build is never mistaken."""
        path = self.folder / name
        if not path.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            partial = self.folder / f"{name}.partial"
            write(partial)
            partial.rename(path)
        return path

    def _build(self, name: str) -> Rows | Transitions:
        whole, _, part = name.partition(".")
        if whole.startswith(random_shapes.PREFIX) and whole not in RECIPES:
            return random_shapes.Shape.named(whole).build()
        if not part:
            return RECIPES[whole]()
        features, labels = self.rows(whole)
        chosen = PARTS[part](np.arange(len(labels)))
        return Rows(features[chosen], labels[chosen])
