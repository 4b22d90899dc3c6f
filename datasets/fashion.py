"""Fashion-MNIST (Xiao, Rasul and Vollgraf), from Debian's dataset-fashion-mnist."""

import gzip
from pathlib import Path
from typing import Any

import numpy as np

from datasets.formats import Rows

SOURCE = Path("/usr/share/datasets/fashion-mnist")


def read_idx(path: Path) -> Any:
    content = gzip.decompress(path.read_bytes())
    dimensions = content[3]
    shape = np.frombuffer(content, ">u4", count=dimensions, offset=4)
    return np.frombuffer(content, np.uint8, offset=4 + shape.nbytes).reshape(shape)


def softmax(part: str = "train") -> Rows:
    """Pixels from 0 to 1, in ten classes. The test images are the part t10k."""
    images = read_idx(SOURCE / f"{part}-images-idx3-ubyte.gz")
    classes = read_idx(SOURCE / f"{part}-labels-idx1-ubyte.gz")
    return Rows(images.reshape(len(images), -1) / np.float32(255), classes.astype(np.int32))


def parity() -> Rows:
    """The same pixels; even class numbers against odd."""
    pixels, classes = softmax()
    return Rows(pixels, np.where(classes % 2 == 0, 1, -1))


def regression() -> Rows:
    """Each column of bytes is centred and divided by its deviation plus 1, so that the rows differ
    widely in length. The label is the centred class number."""
    pixels, classes = softmax()
    levels = 255 * pixels.astype(np.float64)
    features = (levels - levels.mean(axis=0)) / (levels.std(axis=0) + 1)
    return Rows(features.astype(np.float32), classes - classes.mean())
