"""What the tests of batches put in, and how they read what comes out."""

import csv

import afbfcore as afbf


def texture(hurst, shape=(64, 64), seed=1):
    return afbf.simulate(afbf.Field(hurst), shape, seed=seed)


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))
