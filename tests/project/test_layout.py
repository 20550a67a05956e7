"""The folders are layers: each includes only those that docs/architecture.md lists above it."""

import re

import pytest

from harness import ROOT


def layers():
    listing = (ROOT / "docs/architecture.md").read_text().split("```")[1]
    for top, inner in re.findall(r"^(common|tools)/.*\n((?:  .*\n)+)", listing, re.M):
        yield from (ROOT / top / name for name in re.findall(r"^  (\w+)/", inner, re.M))


LAYERS = list(layers())


def test_every_folder_of_code_is_listed():
    tops = [ROOT / "common", ROOT / "tools"]
    assert {file.parent for top in tops for file in top.glob("*/meson.build")} == set(LAYERS)


@pytest.mark.parametrize("folder", LAYERS, ids=lambda folder: folder.name)
def test_includes_point_one_way(folder):
    later = {layer.name for layer in LAYERS[LAYERS.index(folder) + 1 :]}
    for file in folder.rglob("*.[ch]"):
        assert not later & set(re.findall(r'#include "(\w+)/', file.read_text())), file
