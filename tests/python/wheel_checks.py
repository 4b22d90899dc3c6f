"""The wheel in build/packages works wherever it is put. `launch/wheel --test` runs these."""

import json
import os
import subprocess
import sys
import textwrap
import zipfile

import h5py
import numpy as np
import pytest
from conftest import ROOT, customers

(WHEEL,) = ROOT.glob("build/packages/unisum-*.whl")
FIT = """
    import unisum
    from sklearn.datasets import load_digits
    print(unisum.Classifier().fit(*load_digits(return_X_y=True)).summary_["status"])
"""
FIT_ON_RANKS = """
    import h5py, pyarrow, unisum, pandas as pd
    from mpi4py import MPI
    own = pd.read_csv("rows.csv")[MPI.COMM_WORLD.rank :: 2]
    model = unisum.Classifier().fit(own[["spend", "city"]], own.bought, comm=MPI.COMM_WORLD)
    model.save(name := f"model-{MPI.COMM_WORLD.rank}.h5")
    print(f"{model.summary_['ranks']} ranks, {h5py.File(name)['weights'].size} weights")
"""
FIT_A_MODULE = """
    import pandas as pd, unisum.torch
    pd.read_csv("rows.csv").to_parquet("rows.parquet")
    rows = pd.read_parquet("rows.parquet")
    unisum.Classifier().fit(rows[["spend", "city"]], rows.bought, comm=MPI.COMM_WORLD).save("m.h5")
    torch.manual_seed(0)
    x = torch.randn(64, h5py.File("m.h5")["weights"].size)
    line, loss = torch.nn.Linear(x.shape[1], 1), torch.nn.functional.mse_loss
    result = unisum.torch.fit(line, loss, x, x[:, :1], method="adam", epochs=200, step=0.05)
    print(unisum.__file__, result.objective)
"""


def environment(folder, *packages):
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", *packages], check=True)
    return folder / "bin"


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return environment(
        tmp_path_factory.mktemp("plain"), f"{WHEEL}[parquet]", "h5py", "mpi4py", "pandas"
    )


@pytest.fixture(autouse=True)
def rows(shell, monkeypatch):
    monkeypatch.delenv("PYTHONPATH")
    customers().to_csv(shell.folder / "rows.csv", index=False)


def test_it_is_small_and_has_the_notices_of_its_libraries():
    assert WHEEL.stat().st_size < 25e6
    wheel = zipfile.ZipFile(WHEEL)
    (name,) = (name for name in wheel.namelist() if name.endswith("THIRD-PARTY-NOTICES"))
    notices = wheel.read(name).decode()
    for source in ("hdf5", "eigen3", "highway", "utf8proc", "curl", "node-chart.js"):
        assert f"======== {source} " in notices
    assert not [name for name in wheel.namelist() if "libmpi" in name or "libarrow." in name]


def test_the_extra_reads_parquet(shell, plain):
    customers().to_parquet(shell.folder / "rows")
    assert "converged" in shell.run(plain / "unisum", "train", "rows").stdout


@pytest.mark.parametrize("mpi", ["openmpi", "mpich", "the extra", "mpich from PyPI"])
def test_two_ranks_give_the_same_under_every_mpi(shell, plain, mpi):
    programs, launcher = plain, f"mpirun.{mpi}"
    if " " in mpi:
        packages = [f"{WHEEL}[mpi]"] if mpi == "the extra" else [WHEEL, "mpich", "mpi4py"]
        programs = environment(shell.folder / "venv", *packages, "h5py", "pandas", "pyarrow")
        launcher = programs / "mpiexec"
    # The tests' settings are for Open MPI 4.
    start = ["env", "-u", "OMPI_MCA_plm", "-u", "OMPI_MCA_btl"] * (mpi == "the extra")
    start += [launcher, "-n", 2]

    words = "train", "rows.csv", "--text", "remark", "--threads", 1, "--json", "-o"
    assert (
        json.loads(shell.run(*start, programs / "unisum", *words, "wheel.h5").stdout)["ranks"] == 2
    )
    shell.on(2).unisum(*words, "built.h5")
    with (
        h5py.File(shell.folder / "wheel.h5") as ours,
        h5py.File(shell.folder / "built.h5") as built,
    ):
        np.testing.assert_array_equal(ours["weights"], built["weights"])
    if mpi != "mpich":  # mpi4py's own wheel does not find Debian's MPICH.
        script = shell.write("script.py", textwrap.dedent(FIT_ON_RANKS))
        assert shell.run(*start, programs / "python", script).stdout.count("2 ranks, 5") == 2


@pytest.mark.parametrize("order", ["unisum, torch, pyarrow, h5py", "h5py, pyarrow, torch, unisum"])
def test_it_shares_a_process_with_pytorch_and_the_others(shell, order):
    python = os.environ.get("UNISUM_TORCH_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import torch"], capture_output=True, check=False).returncode:
        pytest.skip("PyTorch is not installed")
    site = shell.folder / "site"
    shell.run(python, "-m", "pip", "install", "--no-deps", "--target", site, WHEEL, "pyarrow")
    script = f"import {order}\nfrom mpi4py import MPI{textwrap.dedent(FIT_A_MODULE)}"
    package, objective = shell.run("env", f"PYTHONPATH={site}", python, "-c", script).stdout.split()
    assert package.startswith(str(site))
    assert float(objective) < 1e-3


def test_a_launcher_without_its_library_is_refused(shell, plain):
    settings = "env", "PMI_SIZE=2", "PMI_RANK=0", "UNISUM_LIBMPI=/no/such/file"
    assert (
        "UNISUM_LIBMPI"
        in shell.run(*settings, plain / "unisum", "train", "rows.csv", code=2).stderr
    )


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_it_trains_in_a_system_with_nothing_but_python(shell):
    system = ROOT / ".cache/bare-system"
    if not (system / "usr/bin/python3").exists():
        release = shell.run("sh", "-c", ". /etc/os-release; echo $VERSION_CODENAME").stdout.strip()
        subprocess.run(
            ["debootstrap", "--variant=minbase", "--include=python3-venv", release, system],
            check=True,
        )
    shell.run(
        sys.executable, "-m", "pip", "download", "--quiet", "--dest", system / "wheels", WHEEL
    )
    (system / "fit.py").write_text(textwrap.dedent(FIT))
    script = """
        mount -t proc proc /proc
        ! command -v cc mpirun && ! ls /usr/lib/*/ | grep -E 'hdf5|boost|libmpi' || exit
        python3 -m venv --clear /venv
        time /venv/bin/pip install --quiet --no-index --find-links /wheels unisum
        /venv/bin/python /fit.py
        /venv/bin/unisum example -o /rows.csv
        /venv/bin/unisum train /rows.csv
    """
    done = shell.run(
        "unshare", "--mount", "chroot", system, "env", "-i", "PATH=/usr/bin", "bash", "-ec", script
    )
    print(done.stderr)
    assert done.stdout.count("converged") == 2
