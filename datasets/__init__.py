"""Recipes that build the benchmark's data sets from public sources. No data are kept here."""
