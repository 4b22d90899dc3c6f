"""Builds data sets: python -m datasets FOLDER NAME..."""

import argparse
from pathlib import Path

from datasets.catalogue import RECIPES, Catalogue

parser = argparse.ArgumentParser(prog="python -m datasets", description="Builds data sets.")
parser.add_argument("folder", type=Path)
parser.add_argument("names", nargs="+", choices=list(RECIPES))
parser.add_argument("--libsvm", action="store_true", help="write LIBSVM text beside the HDF5")
arguments = parser.parse_args()
if arguments.libsvm and "random-mdp" in arguments.names:
    parser.error("LIBSVM text cannot hold the next states of random-mdp")

catalogue = Catalogue(arguments.folder)
for name in arguments.names:
    print(catalogue.hdf5(name))
    if arguments.libsvm:
        print(catalogue.libsvm(name))
