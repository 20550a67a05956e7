"""Prints one line of totals for the JUnit reports named. A missing report is one failure."""

import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def verdict(test):
    if test.find("failure") is not None or test.find("error") is not None:
        return "failed"
    return "passed" if test.find("skipped") is None else "skipped"


totals = Counter()
for report in map(Path, sys.argv[1:]):
    if report.exists():
        totals.update(map(verdict, ElementTree.parse(report).iter("testcase")))
    else:
        totals["failed"] += 1
skipped = f", {totals['skipped']} skipped" if totals["skipped"] else ""
print(f"{totals['passed']} passed, {totals['failed']} failed{skipped}")
