"""The PyTorch adapter, where PyTorch is installed."""

import re
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from conftest import ROOT

if find_spec("torch"):
    import torch
    from torch import nn
    from torch.nn.functional import cross_entropy, mse_loss, poisson_nll_loss

    from unisum.torch import fit

pytestmark = pytest.mark.skipif(not find_spec("torch"), reason="PyTorch is not installed")
ADAM = {"method": "adam", "step": 0.01, "batch_size": 64, "tol": 0}


def classifier(*middle):
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(4, 8), *middle, nn.ELU(), nn.Linear(8, 2))


def sorted_rows(count):
    torch.manual_seed(0)
    inputs = torch.randn(count, 4) + 5
    inputs = inputs[inputs[:, 0].argsort()]
    return inputs, (inputs[:, 0] > 5).long()


def test_batch_norm_is_ready_for_use_though_rows_are_sorted():
    module, (inputs, targets) = classifier(nn.BatchNorm1d(8)), sorted_rows(4096)
    result = fit(module, cross_entropy, inputs, targets, epochs=3, **ADAM)
    assert result.objective < 0.15
    assert cross_entropy(module.eval()(inputs), targets).item() < 0.15


def test_dropout_leaves_the_default_step_alone():
    def objective(*middle):
        inputs, targets = sorted_rows(128)
        options = ADAM | {"step": None, "batch_size": 16, "epochs": 30}
        return fit(classifier(*middle), cross_entropy, inputs - 5, targets, **options).objective

    assert objective(nn.Dropout(0.2)) < objective() + 0.15 < 0.4


def test_a_checkpoint_of_other_rows_is_refused(tmp_path):
    inputs, targets = sorted_rows(64)
    options = ADAM | {"epochs": 1, "checkpoint": tmp_path / "run.h5", "resume": True}
    fit(classifier(), cross_entropy, inputs, targets, **options)
    with pytest.raises(ValueError, match="identity"):
        fit(classifier(), cross_entropy, inputs, 1 - targets, **options)


def test_a_steep_loss_in_single_precision():
    torch.manual_seed(1)
    inputs, counts = 20 * torch.randn(64, 4), torch.poisson(torch.full((64, 1), 3.0))
    assert fit(nn.Linear(4, 1), poisson_nll_loss, inputs, counts, tol=1e-9).objective < 0


def test_complex_and_sparse_tensors_and_a_dict_of_inputs():
    class Odd(nn.Module):
        def __init__(self):
            super().__init__()
            self.gain = nn.Parameter(torch.tensor(1 + 1j))
            self.offsets = nn.Embedding(3, 1, sparse=True)
            self.register_buffer("turn", torch.tensor(1j))
            self.register_buffer("links", torch.eye(2).to_sparse())
            self.register_buffer("ones", torch.ones(1).expand(3))

        def forward(self, given):
            return (self.gain * self.turn * given["z"]).real + self.offsets(given["kind"])[:, 0]

    torch.manual_seed(0)
    inputs = {"z": torch.randn(30, dtype=torch.cfloat), "kind": torch.arange(30) % 3}
    fit(module := Odd(), mse_loss, inputs, ((2 - 3j) * 1j * inputs["z"]).real + inputs["kind"])
    assert module.gain.item() == pytest.approx(2 - 3j, abs=1e-2) and module.turn == 1j


def test_a_failed_run_leaves_the_module_as_it_was():
    module, (inputs, _) = nn.Linear(4, 4), sorted_rows(64)
    before = module.weight.clone()
    with pytest.raises((RuntimeError, ValueError), match=r"diverged|NaN"):
        fit(module, mse_loss, inputs, inputs, method="sgd", step=1e3, epochs=9)
    assert torch.equal(module.weight, before)


def test_ranks_that_are_unlike(shell):
    script = """
        import pytest, torch, unisum.torch
        from mpi4py import MPI
        from torch import nn

        comm = MPI.COMM_WORLD
        inputs = 7 + torch.randn(64 * comm.rank, 2)
        module = nn.Sequential(nn.BatchNorm1d(2), nn.Linear(2, 2))
        rest = nn.functional.mse_loss, inputs, inputs
        unisum.torch.fit(module, *rest, comm=comm, iterations=2)
        assert module[0].running_mean.tolist() == pytest.approx([7, 7], abs=1)

        module[0].requires_grad_(comm.rank == 0)
        with pytest.raises(ValueError, match="modules differ between ranks"):
            unisum.torch.fit(module, *rest, comm=comm)
        print("finished")
    """
    assert shell.on(2).python(script).stdout.count("finished") == 2


def test_a_torch_module_is_the_same_on_two_ranks_and_after_a_resume(shell):
    script = """
        import numpy as np, torch, unisum.torch
        from mpi4py import MPI
        from torch import nn

        comm = MPI.COMM_WORLD
        torch.manual_seed(0)
        X, y = torch.randn(64, 5), torch.randint(3, (64,))

        def trained(middle, comm, iterations=20, **saving):
            torch.manual_seed(comm.rank)
            module = nn.Sequential(nn.Linear(5, 8), *middle(), nn.ELU(), nn.Linear(8, 3))
            own = X.tensor_split(comm.size)[comm.rank], y.tensor_split(comm.size)[comm.rank]
            result = unisum.torch.fit(module, nn.functional.cross_entropy, *own, comm=comm,
                method="adam", step=0.02, batch_size=8, tol=0, iterations=iterations, **saving)
            assert iterations < 20 or result.objective < result.history[0]["objective"]
            return np.concatenate([part.flatten() for part in module.state_dict().values()])

        def normed():
            return nn.BatchNorm1d(8), nn.Dropout(0.1)

        states = {"2 ranks": trained(list, comm), "normed": trained(normed, comm)}
        trained(normed, comm, 7, checkpoint="normed.h5")
        states["normed, resumed"] = trained(normed, comm, checkpoint="normed.h5", resume=True)
        assert all((state == states["normed"]).all() for state in comm.allgather(states["normed"]))
        trained(list, comm, 7, checkpoint="plain.h5")
        if comm.rank == 0:
            states["1 rank"] = trained(list, MPI.COMM_SELF)
            states["resumed"] = trained(list, MPI.COMM_SELF, checkpoint="plain.h5", resume=True)
            np.savez("states.npz", **states)
    """
    shell.on(2).python(script)
    states = np.load(shell.folder / "states.npz")
    assert states["2 ranks"] == pytest.approx(states["1 rank"], abs=1e-4)
    assert states["resumed"] == pytest.approx(states["1 rank"], abs=1e-4)
    assert np.array_equal(states["normed, resumed"], states["normed"])


def test_the_resnet_example_learns_from_files_in_the_format_of_cifar_10(shell):
    random = np.random.default_rng(0)
    for name in ("data_batch_1.bin", "data_batch_2.bin", "test_batch.bin"):
        classes = np.arange(12) % 3  # The brightest colour.
        images = random.integers(64, size=(12, 3, 1024)) + 190 * np.eye(3)[classes, :, None]
        records = np.column_stack([classes, images.reshape(12, -1)])
        shell.write(name, records.astype(np.uint8).tobytes())
    words = ["--cifar-10", ".", "--methods", "aprox", "--batch-size", 12]
    report = shell.on(2).run(sys.executable, ROOT / "examples/resnet.py", *words).stdout
    first, *_, last = map(float, re.search("training loss (.*?);", report)[1].split())
    assert last < first / 2


@pytest.mark.parametrize("options", [{"weight": [1.0, 9.0]}, {"ignore_index": 0}, {}], ids=str)
def test_the_objective_is_what_pytorch_computes_on_all_rows(options):
    inputs, targets = sorted_rows(100)
    options = {
        name: torch.tensor(value) if name == "weight" else value for name, value in options.items()
    }
    criterion = nn.CrossEntropyLoss(**options)

    def loss(outputs, targets):
        return criterion(outputs, targets) + 0.1 * outputs.square().mean()

    module, peer = classifier(), classifier()
    result = fit(module, loss, inputs, targets, chunk=7, method="gd", step=0.01, iterations=1)
    loss(peer(inputs), targets).backward()
    torch.optim.SGD(peer.parameters(), lr=0.01).step()
    assert result.objective == pytest.approx(loss(peer(inputs), targets).item(), rel=1e-5)


@pytest.mark.parametrize(
    "exchange", [{"exchange": "local", "local_steps": 10}, {"low_rank": 1}], ids=str
)
def test_a_module_learns_on_a_fraction_of_the_bytes_and_resumes(shell, exchange):
    script = f"""
        import torch, unisum.torch
        from mpi4py import MPI
        from torch import nn

        comm = MPI.COMM_WORLD
        torch.manual_seed(comm.rank)
        images = torch.randn(128, 3, 4, 4)
        classes = (images[:, 0].mean(dim=(1, 2)) > 0).long()

        def trained(epochs=50, **options):
            torch.manual_seed(0)
            module = nn.Sequential(nn.Conv2d(3, 64, 4), nn.Flatten(), nn.ELU(), nn.Linear(64, 2))
            return unisum.torch.fit(module, nn.functional.cross_entropy, images, classes, comm=comm,
                method="adam", step=0.003, batch_size=32, tol=0, epochs=epochs, **options)

        whole, thrifty = trained(), trained(**{exchange})
        assert thrifty.objective < 0.05
        assert thrifty.history[-1]["bytes_exchanged"] < whole.history[-1]["bytes_exchanged"] / 10
        trained(10, checkpoint="run.h5", **{exchange})
        assert (trained(checkpoint="run.h5", resume=True, **{exchange}).x == thrifty.x).all()
        print("finished")
    """
    assert shell.on(2).python(script).stdout.count("finished") == 2


def test_the_manuals_example(shell):
    blocks = re.findall(
        r"^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text(), re.M | re.S
    )
    (block,) = (block for block in blocks if "torch" in block)
    assert float(shell.python(block).stdout) < np.log(2)
