"""A wide, sparse text problem from WordNet's glosses (Princeton), in Debian's wordnet-base."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.preprocessing import normalize

from datasets.formats import Rows

SOURCE = Path("/usr/share/wordnet")

# Lexicographer files: animal, artifact, body, food, object, person, plant and substance.
TANGIBLE = (5, 6, 8, 13, 17, 18, 20, 27)


def synsets() -> Iterator[tuple[int, str]]:
    """Each synset's lexicographer file number and gloss."""
    for part_of_speech in ("noun", "verb", "adj", "adv"):
        for line in (SOURCE / f"data.{part_of_speech}").read_text().splitlines():
            if not line.startswith(" "):  # the licence is indented
                fields, _, gloss = line.partition("|")
                yield int(fields.split()[1]), gloss.strip()


def topics() -> Rows:
    """Does a gloss describe something tangible? The labels come in long runs."""
    files, glosses = zip(*synsets(), strict=True)
    blocks = [
        TfidfVectorizer(analyzer=unit, ngram_range=span, sublinear_tf=True).fit_transform(glosses)
        for unit, span in (("char_wb", (3, 5)), ("word", (1, 2)))
    ]
    features = normalize(sparse.hstack(blocks, format="csr")).astype(np.float32)
    features.sort_indices()
    return Rows(features, np.where(np.isin(files, TANGIBLE), 1, -1))
