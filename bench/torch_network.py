"""Times epochs of a network in PyTorch, and prints JSON. torchrun starts it for several ranks."""

import argparse
import json
import os
import time
from itertools import pairwise

import h5py
import torch
from torch import distributed, nn

OPTIMISERS = {"adam": torch.optim.Adam, "sgd": torch.optim.SGD}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--method", choices=OPTIMISERS, required=True)
    parser.add_argument("--step", type=float, required=True)
    parser.add_argument("--hidden", required=True)
    for count in ("--batch-size", "--epochs", "--threads"):
        parser.add_argument(count, type=int, required=True)
    return parser.parse_args()


def make_network(widths: list[int]) -> nn.Module:
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(widths):
        layers += [nn.Linear(inputs, outputs), nn.ReLU(inplace=True)]
    return nn.Sequential(*layers[:-1])


def on_all_ranks(network: nn.Module) -> nn.Module:
    if not distributed.is_initialized():
        return network
    return nn.parallel.DistributedDataParallel(network, gradient_as_bucket_view=True)


def main() -> None:
    arguments = parse_arguments()
    rank, ranks = int(os.environ.get("RANK", 0)), int(os.environ.get("WORLD_SIZE", 1))
    if ranks > 1:
        os.environ["GLOO_SOCKET_IFNAME"] = "lo"
        distributed.init_process_group("gloo")
    torch.set_num_threads(arguments.threads)
    torch.set_flush_denormal(True)
    with h5py.File(arguments.data) as file:
        features = torch.from_numpy(file["X"][rank::ranks]).float()
        labels = torch.from_numpy(file["y"][rank::ranks]).long()
    hidden = [int(width) for width in arguments.hidden.split(",")]

    results = {}
    for variant in ("fused", "foreach"):
        torch.manual_seed(0)
        network = on_all_ranks(make_network([features.shape[1], *hidden, int(labels.max()) + 1]))
        optimiser = OPTIMISERS[arguments.method](
            network.parameters(), lr=arguments.step, **{variant: True}
        )
        seconds = []
        for _ in range(arguments.epochs):
            start = time.perf_counter()
            for batch in torch.randperm(len(labels)).split(arguments.batch_size // ranks):
                optimiser.zero_grad()
                scores = network(features.index_select(0, batch))
                nn.functional.cross_entropy(scores, labels[batch]).backward()
                optimiser.step()
            seconds.append(time.perf_counter() - start)
        with torch.no_grad():
            loss = nn.functional.cross_entropy(network(features), labels)
        results[variant] = {"seconds": seconds, "loss": float(loss)}
    if rank == 0:
        print(json.dumps(results))
    if ranks > 1:
        distributed.destroy_process_group()


if __name__ == "__main__":
    main()
