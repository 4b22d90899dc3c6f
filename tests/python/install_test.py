"""What `cmake --install` and CPack make works away from the checkout."""

import re
import shutil

import pytest
from conftest import ROOT

ROWS = "1 1:4\n-1 1:-4 2:1\n1 1:3 2:2\n"
PROJECT = """
cmake_minimum_required(VERSION 3.22)
project(user CXX)
find_package(unisum 0.1 REQUIRED)
add_executable(user user.cc)
target_link_libraries(user unisum::unisum)
"""
SOURCE = """
#include <unisum/unisum.h>
int main() {
  const auto cluster = unisum::Cluster::Launched();
  unisum::Train(unisum::Dataset::Read(cluster, "rows"), {}).model->Save(cluster, "model.h5");
}
"""


@pytest.fixture
def prefix(shell):
    shell.write("rows", ROWS)
    shell.run("cmake", "--install", ROOT / "build", "--prefix", shell.folder / "prefix")
    return shell.folder / "prefix"


def test_a_project_finds_the_library(shell, prefix):
    shell.write("CMakeLists.txt", PROJECT)
    shell.write("user.cc", SOURCE)
    shell.run("cmake", "-S", ".", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    shell.run("cmake", "--build", "build")
    shell.run("build/user")
    assert shell.run(prefix / "bin/unisum", "predict", "model.h5", "rows").stdout.split() == [
        "1",
        "-1",
        "1",
    ]


def test_the_manual_page_and_completion_have_every_option(shell, prefix):
    def completions(*words):
        script = 'source "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))'
        script += '; _unisum unisum "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"'
        path = prefix / "share/bash-completion/completions/unisum"
        return shell.run("bash", "-c", script, path, "unisum", *words).stdout.split()

    page = shell.run("gzip", "-dc", prefix / "share/man/man1/unisum.1.gz").stdout.replace(
        "\\-", "-"
    )
    options = re.findall(r"^  (?:-\w, )?(--[\w-]+)", shell.unisum("train", "--help").stdout, re.M)
    assert len(options) > 50 and completions("train", "--") == options
    assert [option for option in options if option not in page] == []
    assert completions("t") == ["train", "tune"]
    assert completions("export", "--format", "l") == ["liblinear"]


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="dpkg-dev is absent")
def test_the_debian_package_trains(shell):
    shell.run("cpack", "--config", ROOT / "build/CPackConfig.cmake", "-B", shell.folder)
    (package,) = shell.folder.glob("unisum_*.deb")
    assert "libopenmpi" in shell.run("dpkg-deb", "--field", package, "Depends").stdout
    shell.run("dpkg-deb", "--extract", package, "root")
    assert (
        "converged" in shell.run("root/usr/bin/unisum", "train", shell.write("rows", ROWS)).stdout
    )
