"""Trains a network in PyTorch's DistributedDataParallel with its PowerSGD hook until it reaches a
test accuracy, and prints JSON. mpirun starts a process for each rank."""

import argparse
import copy
import json
import os
import time
from collections.abc import Iterator
from itertools import count

import h5py
import torch
from torch import Tensor, distributed, nn
from torch.distributed.algorithms.ddp_comm_hooks.powerSGD_hook import PowerSGDState, powerSGD_hook

from bench.torch_network import make_network

Rows = tuple[Tensor, Tensor]

WHOLE_STEPS = 2  # The fewest that the hook allows before it compresses.
WARM_STEPS = 10


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    for word in ("train", "test", "--hidden", "--store", "--interface"):
        parser.add_argument(word)
    for number in ("--step", "--accuracy"):
        parser.add_argument(number, type=float, required=True)
    for number in ("--batch-size", "--low-rank", "--test-every", "--iterations", "--seed"):
        parser.add_argument(number, type=int, required=True)
    return parser.parse_args()


def read(path: str) -> Rows:
    with h5py.File(path) as file:
        return torch.from_numpy(file["X"][:]).float(), torch.from_numpy(file["y"][:]).long()


def batches(rows: int, size: int) -> Iterator[Tensor]:
    for _ in count():
        yield from torch.randperm(rows)[: rows - rows % size].split(size)


def accuracy_of(network: nn.Module, rows: Rows) -> float:
    return float((network(rows[0]).argmax(dim=1) == rows[1]).float().mean())


def train(own: Rows, test: Rows, arguments: argparse.Namespace) -> dict[str, float]:
    """Like unisum's auto it warms the step up, and is judged by the mean of its points with the
    weights k^3. The seconds are those of the steps alone."""
    hidden = [int(width) for width in arguments.hidden.split(",")]
    network = make_network([own[0].shape[1], *hidden, int(own[1].max()) + 1])
    parallel = nn.parallel.DistributedDataParallel(network, gradient_as_bucket_view=True)
    state = PowerSGDState(None, arguments.low_rank, start_powerSGD_iter=WHOLE_STEPS)
    parallel.register_comm_hook(state, powerSGD_hook)
    optimiser = torch.optim.Adam(network.parameters(), lr=arguments.step, fused=True)
    mean, total_weight = copy.deepcopy(network).requires_grad_(False), 0

    seconds, accuracy = 0.0, 0.0
    drawn = batches(len(own[1]), arguments.batch_size // distributed.get_world_size())
    for k, batch in enumerate(drawn, start=1):
        start = time.perf_counter()
        optimiser.param_groups[0]["lr"] = arguments.step * min(1, k / WARM_STEPS)
        optimiser.zero_grad()
        scores = parallel(own[0].index_select(0, batch))
        nn.functional.cross_entropy(scores, own[1][batch]).backward()
        optimiser.step()
        total_weight += k**3
        for averaged, parameter in zip(mean.parameters(), network.parameters(), strict=True):
            averaged.lerp_(parameter.detach(), k**3 / total_weight)
        seconds += time.perf_counter() - start
        if k % arguments.test_every == 0:
            accuracy = accuracy_of(mean, test)
            distributed.barrier()
        if accuracy >= arguments.accuracy or k == arguments.iterations:
            break
    return {"iterations": k, "seconds": seconds, "accuracy": accuracy}


def main() -> None:
    arguments = parse_arguments()
    rank, ranks = (int(os.environ[f"OMPI_COMM_WORLD_{name}"]) for name in ("RANK", "SIZE"))
    os.environ["GLOO_SOCKET_IFNAME"] = arguments.interface
    distributed.init_process_group("gloo", f"file://{arguments.store}", rank=rank, world_size=ranks)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(arguments.seed * ranks + rank)

    (features, labels), (test_features, test_labels) = read(arguments.train), read(arguments.test)
    centres, spread = features.mean(dim=0), features.std()
    own = (features[rank::ranks] - centres) / spread, labels[rank::ranks]
    result = train(own, ((test_features - centres) / spread, test_labels), arguments)
    if rank == 0:
        print(json.dumps(result))
    distributed.destroy_process_group()


if __name__ == "__main__":
    main()
