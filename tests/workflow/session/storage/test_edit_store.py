"""The store of remembered edits."""

import os
import shutil
import threading
from dataclasses import replace
from pathlib import Path

import pytest

from deblur_app.engine.psf.models import Disk
from deblur_app.files.stored import edits as edit_files
from deblur_app.workflow.session.model.edits import Edits, OpenPictures, Record
from deblur_app.workflow.session.storage.edit_store import EditStore

FIXTURES = Path(__file__).parents[3] / "fixtures"


def changed(record, **changes):
    return replace(record.edits, setup=record.edits.setup.edited(**changes))


def test_format_1_opens_whole(tmp_path, photograph):
    shutil.copy(FIXTURES / "edits-format-1.json", tmp_path / f"{edit_files.content_key(photograph)}.json")
    shutil.copy(FIXTURES / "edits-format-1-open.json", tmp_path / "open-holiday.json")
    store = EditStore(tmp_path)
    record = store.recall(photograph)
    edits, recipe = record.edits, record.edits.setup.recipe
    assert (record.problem, edits.left_out, edits.exported, edits.setup.steered) == ("", True, True, True)
    assert (str(recipe.psf), recipe.psf.verdict, edits.candidates) == (
        "motion:5,30",
        "found",
        (recipe.psf, Disk(radius=2)),
    )
    assert (recipe.amount, recipe.sharpness, recipe.crop) == (0.8, 0.25, (2, 4, 40, 42))
    assert (recipe.mask.array().sum(), recipe.painted.array().tolist()) == (10, [[0, 128, 255]])
    (region,) = recipe.regions
    assert (region.mask.array().sum(), region.psf, region.feather, region.sharpness) == (
        4,
        Disk(radius=3),
        6,
        -0.5,
    )
    paths = Path("/photos/a.png"), Path("/photos/b.png")
    assert store.lists() == ([OpenPictures("holiday", paths, paths[1])], "")


@pytest.mark.parametrize(
    "spoil", [lambda text: text.replace("0.5", "0.6"), lambda _: "", lambda _: "[1]", lambda _: "\0"]
)
def test_any_damage_is_noticed(tmp_path, photograph, spoil):
    store = EditStore(tmp_path / "edits")
    record = store.recall(photograph)
    store.put(record, changed(record, amount=0.5))
    assert store.recall(photograph).edits == record.edits  # before it is written
    store.flush()
    path = tmp_path / "edits" / f"{record.key}.json"
    path.write_text(spoil(path.read_text()))
    assert (store.recall(photograph).edits, "damaged" in store.recall(photograph).problem) == (Edits(), True)


def test_the_longest_unused_edits_go_first(tmp_path, monkeypatch):
    store = EditStore(tmp_path)
    for age, key in enumerate("abcd"):
        store.put(record := Record(key), changed(record, amount=0.5))
        store.flush()
        os.utime(tmp_path / f"{key}.json", (age, age))
        monkeypatch.setattr(edit_files, "MOST_BYTES", 7 * (tmp_path / f"{key}.json").stat().st_size // 2)
        edit_files.EditFiles(tmp_path).read("a")
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["a", "c", "d"]


def test_writers_that_race_lose_nothing(tmp_path, photograph):
    def work(name, record):
        store = EditStore(tmp_path / "edits")
        for step in range(1, 11):
            store.put(record, changed(record, **{name: step / 20}))
            store.flush()

    key = edit_files.content_key(photograph)
    writers = [
        threading.Thread(target=work, args=(name, Record(key))) for name in ("amount", "sharpness", "sigma")
    ]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    recipe = EditStore(tmp_path / "edits").recall(photograph).edits.setup.recipe
    assert (recipe.amount, recipe.sharpness, recipe.sigma) == (0.5, 0.5, 0.5)
