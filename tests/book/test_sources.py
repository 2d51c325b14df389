"""The notebooks are the source: they are committed clean, and cpdiv/ is their export."""

import json
import re
from configparser import ConfigParser
from pathlib import Path

from export import clean, cleaned, exported, modules, notebooks
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]


def test_notebooks_are_clean():
    book = {path.relative_to(ROOT): json.loads(path.read_bytes()) for path in notebooks(ROOT)}
    assert book
    assert [name for name in book if cleaned(book[name]) != book[name]] == [], "run `make export`"


def test_the_package_is_the_export_of_the_notebooks():
    wanted, present = exported(ROOT), modules(ROOT)
    differing = [name for name in wanted | present if wanted.get(name) != present.get(name)]
    assert differing == [], "edit the notebooks, not cpdiv/, and run `make export`"


def test_a_source_notebook_lies_at_the_path_of_its_module():
    expected = {"__init__": "package_index", "__main__": "main"}
    misplaced, checked_count = [], 0
    for path in notebooks(ROOT):
        found = re.search(r"#\| *default_exp +([\w.]+)", path.read_text(encoding="utf-8"))
        if found and path.is_relative_to(ROOT / "nbs/src"):
            checked_count += 1
            name = expected.get(found[1], found[1].replace("__init__", "index").replace(".", "/"))
            if path != ROOT / f"nbs/src/{name}.ipynb":
                misplaced.append(f"{path.relative_to(ROOT)} exports {found[1]}")
    assert misplaced == [] and checked_count > 100


def test_every_requirement_is_pinned_to_an_allowed_version():
    settings = ConfigParser(interpolation=None)
    settings.read(ROOT / "settings.ini", encoding="utf-8")
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").split()
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    unpinned = []
    for key, value in settings["DEFAULT"].items():
        if key.startswith(("requirements", "extra_")):
            for requirement in map(Requirement, value.split()):
                pin = pins.get(canonicalize_name(requirement.name))
                if pin is None or pin not in requirement.specifier:
                    unpinned.append(str(requirement))
    assert unpinned == [], "run `make constraints`"


def test_cleaning_drops_outputs_keeps_tags_and_leaves_a_clean_file_alone(tmp_path):
    metadata = {"tags": ["check"], "scrolled": True}
    cell = {"cell_type": "code", "metadata": metadata, "outputs": [{}], "execution_count": 3}
    (path := tmp_path / "nbs/part/a.ipynb").parent.mkdir(parents=True)
    path.write_text(json.dumps({"cells": [cell], "metadata": {"widgets": {}}}))
    clean(tmp_path)
    notebook = json.loads(path.read_bytes())
    bare = {"metadata": {"tags": ["check"]}, "outputs": [], "execution_count": None}
    assert notebook["cells"] == [cell | bare] and list(notebook["metadata"]) == ["kernelspec"]
    path.write_text(text := json.dumps(notebook))
    clean(tmp_path)
    assert path.read_text() == text
