"""A damaged session gives a result or a one-line refusal, in little memory."""

import io
import json
import zipfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deblur_app.errors import DeblurError
from deblur_app.files.metadata.extras import Extra
from deblur_app.files.picture import Picture
from deblur_app.workflow.session.storage.session_file import load_session, save_session
from tests.files.fuzzing import EDITS, bounded, edited, fuzzing
from tests.files.samples import CAPTION, packet

SESSION = Path(__file__).parents[2] / "fixtures" / "session-format-1.deblur"
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.just("0.npy"),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["$array", "$bytes", "$float", "a"]), inner)
    ),
    max_leaves=3,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sessions")


def rezipped(path, change):
    with zipfile.ZipFile(SESSION) as old, zipfile.ZipFile(path, "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        for name, content in (members | change(members)).items():
            new.writestr(name, content)
    return path


@fuzzing
@given(st.lists(st.integers(0, 99), min_size=1, max_size=6), JSON)
def test_session_documents(folder, route, value):
    def change(members):
        document = json.loads(members["session.json"])
        parent, key = document, "session"
        for step in route:
            if (child := parent[key]) and isinstance(child, list | dict):
                parent, key = (
                    child,
                    list(child if isinstance(child, dict) else range(len(child)))[step % len(child)],
                )
        parent[key] = value
        return {"session.json": json.dumps(document)}

    path = rezipped(folder / "a.deblur", change)
    with bounded():
        save_session(folder / "b.deblur", load_session(path), overwrite=True)


@fuzzing
@given(EDITS, st.booleans())
def test_session_archives_and_arrays(folder, edits, inside):
    path, data = folder / "a.deblur", SESSION.read_bytes()
    if inside:
        rezipped(
            path, lambda members: {"0.npy": edited(members["0.npy"][:128], edits) + members["0.npy"][128:]}
        )
    else:
        path.write_bytes(data[:-600] + edited(data[-600:], edits))
    with bounded():
        load_session(path)


def test_a_session_that_claims_a_vast_array_is_refused(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f4", "fortran_order": False, "shape": (10**9,)})
    with zipfile.ZipFile(
        rezipped(tmp_path / "a.deblur", lambda _: {"0.npy": header.getvalue()}), "a"
    ) as archive:
        archive.getinfo("0.npy").file_size += 4 * 10**9
        archive.comment = b"makes it write the directory again"
    with pytest.raises(DeblurError, match="far more than its size"):
        load_session(tmp_path / "a.deblur")


def test_a_session_keeps_all_metadata(tmp_path):
    session = load_session(SESSION)
    extras = (Extra("text", "PNG", "tEXt", b"\xff\0", True), Extra("inks"))
    facts = {"full_scale": 4095, "xmp": packet(), "iptc": CAPTION, "mosaic": True, "composite": True}
    picture = replace(session.source.picture, extras=extras, **facts)
    save_session(tmp_path / "a.deblur", replace(session, source=replace(session.source, picture=picture)))
    again = load_session(tmp_path / "a.deblur").source.picture
    for field in fields(Picture):
        np.testing.assert_equal(getattr(again, field.name), getattr(picture, field.name))
    assert again.extras[0].of_counts
