"""ResNet-18 with ELU, trained by truncated aProx, usgm and Adam.

    mpirun -n 2 python examples/resnet.py [--cifar-10 cifar-10-batches-bin]

The network is that of He, Zhang, Ren and Sun, "Deep Residual Learning for Image Recognition", with
ELU as in Asi and Duchi, "The importance of better models in stochastic optimization".
"""

import argparse
import gzip
from pathlib import Path
from typing import Any

import numpy as np
import torch
from mpi4py import MPI
from torch import Tensor, nn

import unisum.torch

FASHION = Path("/usr/share/datasets/fashion-mnist")
METHODS: dict[str, dict[str, Any]] = {
    "aprox": {"step": 1.0, "step_decay": 0.6, "lower_bound": 0},
    "usgm": {"diameter": 4.0},
    "adam": {"step": 1e-3},
}


def convolution(inputs: int, outputs: int, size: int, stride: int) -> nn.Module:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False), nn.BatchNorm2d(outputs)
    )


class Block(nn.Module):  # type: ignore[misc,unused-ignore]
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        stride = outputs // inputs
        self.residual = nn.Sequential(
            convolution(inputs, outputs, 3, stride), nn.ELU(), convolution(outputs, outputs, 3, 1)
        )
        self.shortcut = convolution(inputs, outputs, 1, stride) if stride > 1 else nn.Identity()

    def forward(self, images: Tensor) -> Tensor:
        return nn.functional.elu(self.shortcut(images) + self.residual(images))


def resnet18(channels: int) -> nn.Module:
    widths = [64, 64, 64, 128, 128, 256, 256, 512, 512]
    return nn.Sequential(
        *(convolution(channels, 64, 7, 2), nn.ELU(), nn.MaxPool2d(3, 2, 1)),
        *map(Block, widths, widths[1:]),
        *(nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(512, 10)),
    )


def read_fashion_mnist(part: str) -> tuple[Any, Any]:
    def read(name: str, header: int) -> Any:
        content = gzip.decompress((FASHION / f"{part}-{name}-ubyte.gz").read_bytes())
        return np.frombuffer(content, np.uint8, offset=header)

    return read("images-idx3", 16).reshape(-1, 1, 28, 28), read("labels-idx1", 8)


def read_cifar_10(folder: Path, pattern: str) -> tuple[Any, Any]:
    """The binary version: a byte for the class, then 3 x 32 x 32 for the pixels."""
    files = sorted(folder.glob(pattern))
    if not files:
        raise FileNotFoundError(f"{folder} has no {pattern}; give the folder of the binary version")
    records = np.concatenate([np.fromfile(file, np.uint8) for file in files]).reshape(-1, 3073)
    return records[:, 1:].reshape(-1, 3, 32, 32), records[:, 0]


def as_tensors(data: tuple[Any, Any], rows: Any) -> tuple[Tensor, Tensor]:
    return torch.tensor(data[0][rows]) / 255, torch.tensor(data[1][rows]).long()


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Trains ResNet-18 with each of three methods.")
    parser.add_argument("--cifar-10", type=Path, metavar="FOLDER", help="else Fashion-MNIST")
    parser.add_argument("--rows", type=int, default=1024, help="of the training images [1024]")
    parser.add_argument("--epochs", type=float, default=2, help="[2]")
    parser.add_argument("--batch-size", type=int, default=128, help="over all ranks [128]")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    return parser.parse_args()


def main() -> None:
    arguments, comm = parse_arguments(), MPI.COMM_WORLD
    if folder := arguments.cifar_10:
        train, test = (
            read_cifar_10(folder, name) for name in ("data_batch_*.bin", "test_batch.bin")
        )
    else:
        train, test = map(read_fashion_mnist, ("train", "t10k"))
    rows = np.arange(min(arguments.rows, len(train[1])))
    images, classes = as_tensors(train, np.array_split(rows, comm.size)[comm.rank])
    test_images, test_classes = as_tensors(test, slice(1000))
    if comm.size > 1:
        torch.set_num_threads(1)

    for method in arguments.methods:
        torch.manual_seed(0)
        network = resnet18(images.shape[1])
        result = unisum.torch.fit(
            network,
            nn.functional.cross_entropy,
            images,
            classes,
            comm=comm,
            chunk=64,
            method=method,
            batch_size=arguments.batch_size,
            epochs=arguments.epochs,
            tol=0,
            **METHODS[method],
        )
        if comm.rank == 0:
            with torch.no_grad():
                right = network.eval()(test_images).argmax(dim=1) == test_classes
            losses = " ".join(f"{record['objective']:.3f}" for record in result.history)
            accuracy, seconds = right.float().mean(), result.summary["seconds"]["solve"]
            print(
                f"{method}: training loss {losses}; test accuracy {accuracy:.1%}; {seconds:.0f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
