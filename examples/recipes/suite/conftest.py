"""Writes how long each test took to seconds.csv."""

import csv
from collections import Counter

seconds = Counter()


def pytest_runtest_logreport(report):
    seconds[report.nodeid] += report.duration


def pytest_sessionfinish():
    with open("seconds.csv", "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows((test, f"{took:.3f}") for test, took in seconds.items())
