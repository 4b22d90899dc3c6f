"""Recipes that build data sets, from public sources or from a seed. No data are kept here."""
