"""A tiny kernel, imported afresh for each call as a new process would."""

import errno
import importlib
import os
import sys
import tempfile

import numba
import pytest
from numba.core import caching, cpu, event

from deblur_app.engine import runtime
from deblur_app.engine.runtime import compiled, kernel_cache

SOURCES = {
    "tiny_kernel": """
import tiny_settings
from deblur_app.engine.runtime.compiled import kernel
from tiny_helper import helper
from tiny_plain import describe
from tiny_settings import SHIFT

@kernel
def run(x):
    return later(x) + SHIFT + tiny_settings.TABLE[0]

@kernel
def later(x):
    return helper(x)
""",
    "tiny_helper": """
from deblur_app.engine.runtime.compiled import inlined
from tiny_intrinsic import constant

@inlined
def helper(x):
    return 2 * x + constant()
""",
    "tiny_intrinsic": """
from numba import types
from numba.extending import intrinsic
from tiny_generator import generate

@intrinsic
def constant(typing):
    return types.int64(), generate
""",
    "tiny_generator": "def generate(context, builder, signature, arguments):\n"
    "    return context.get_constant(signature.return_type, 10)\n",
    "tiny_settings": "import numpy\nSHIFT = 100\nTABLE = numpy.array([1000])\nUNUSED = 7\n",
    "tiny_plain": "def describe():\n    return 'words'\n",
}


class Project:
    def __init__(self, folder):
        self.folder = folder
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def load(self):
        for name in SOURCES:
            sys.modules.pop(name, None)
        return importlib.import_module("tiny_kernel").run

    def call(self, x=1):
        """The value, and whether it came from the cache."""
        run = self.load()
        return run(x), bool(run.stats.cache_hits)

    def cached(self, pattern):
        files = sorted(self.folder.rglob(pattern))
        assert files
        return files


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    made = Project(tmp_path)
    assert made.call() == (1112, False)
    return made


def refuse(*_, **__):
    raise OSError(errno.ENOSPC, "refused")


@pytest.mark.parametrize(
    ("edit", "outcome"),
    [
        (("tiny_kernel", "helper(x)", "helper(x) + 1"), (1113, False)),
        (("tiny_helper", "2 * x", "3 * x"), (1113, False)),
        (("tiny_intrinsic", "@intrinsic", "# any edit\n@intrinsic"), (1112, False)),
        (("tiny_generator", "10", "20"), (1122, False)),
        (("tiny_settings", "SHIFT = 100", "SHIFT = 200"), (1212, False)),
        (("tiny_settings", "[1000]", "[2000]"), (2112, False)),
        (("tiny_settings", "UNUSED = 7", "UNUSED = 8"), (1112, True)),
        (("tiny_plain", "words", "others"), (1112, True)),
    ],
)
def test_only_what_a_kernel_is_built_from_makes_it_compile_again(project, edit, outcome):
    project.edit(*edit)
    assert project.call() == outcome
    assert project.call() == (outcome[0], True)


def test_a_process_that_outlives_an_upgrade_does_not_pass_its_old_code_on(project):
    old = project.load()
    project.edit("tiny_helper", "2 * x", "3 * x")
    assert old(1) == 1112
    assert project.call() == (1113, False)


def flipped(data):
    return data[: len(data) // 4] + bytes([data[len(data) // 4] ^ 1]) + data[len(data) // 4 + 1 :]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-40], lambda data: data[::-1], flipped])
def test_a_damaged_cache_is_replaced(project, pattern, damage):
    for file in project.cached(pattern):
        file.write_bytes(damage(file.read_bytes()))
    assert [project.call(), project.call()] == [(1112, False), (1112, True)]


def test_an_index_that_points_at_another_signature_is_not_believed(project):
    assert project.call(0.25) == (1110.5, False)
    integers, floats = project.cached("*.run-*.nbc")
    floats.write_bytes(integers.read_bytes())
    assert project.call(0.25) == (1110.5, False)


def test_a_disk_that_fills_after_the_index_is_written_revives_no_old_code(project, monkeypatch):
    project.edit("tiny_helper", "2 * x", "3 * x")
    replace = os.replace
    monkeypatch.setattr(
        os, "replace", lambda old, new: (refuse if new.endswith(".nbc") else replace)(old, new)
    )
    assert [project.call(), project.call()] == [(1113, False)] * 2


def test_a_read_only_cache_is_read(project, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    monkeypatch.setattr(os, "replace", refuse)
    assert [project.call(), project.call(0.25)] == [(1112, True), (1110.5, False)]


def test_a_folder_in_place_of_a_file_only_costs_a_compilation(project):
    for file in project.cached("*.nbi"):
        file.unlink()
        file.mkdir()
    assert project.call() == (1112, False)


@pytest.mark.parametrize("name", ["NullCache", "FunctionCache", "IndexDataCacheFile", "InTreeCacheLocator"])
def test_if_numba_loses_a_class_kernels_are_compiled_plainly(project, monkeypatch, name):
    monkeypatch.delattr(caching, name)
    monkeypatch.delitem(sys.modules, kernel_cache.__name__)
    monkeypatch.delattr(runtime, "kernel_cache")
    assert project.call() == (1112, False)


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (caching.Cache, "_load_overload"),
        (caching.Cache, "_index_key"),
        (caching.IndexDataCacheFile, "_load_index"),
        (caching.IndexDataCacheFile, "_data_path"),
    ],
)
def test_if_numba_loses_a_method_kernels_are_compiled_plainly(project, monkeypatch, owner, name):
    monkeypatch.delattr(owner, name)
    assert [project.call(), project.call()] == [(1112, False)] * 2


def test_if_numba_asks_the_cache_in_another_way_it_finds_nothing(project):
    cache = kernel_cache.KernelCache(project.load())
    assert cache.load_overload("signature", "context", another=True) is None
    cache.save_overload("signature", "code", "another")


def test_if_numba_loses_its_private_option_helpers_do_without(project, monkeypatch):
    assert sys.modules["tiny_helper"].helper.targetoptions["_nrt"] is False
    (owner,) = (base for base in cpu.CPUTargetOptions.__mro__ if "_nrt" in vars(base))
    monkeypatch.delattr(owner, "_nrt")
    assert project.call() == (1112, False)
    assert "_nrt" not in sys.modules["tiny_helper"].helper.targetoptions


def test_if_numba_loses_its_events_compiling_is_not_announced(project, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(event, "Listener")
        compiled.before_compiling(pytest.fail)
    assert project.call(0.25) == (1110.5, False)


def test_processors_that_share_a_folder_keep_their_own_kernels(project, monkeypatch):
    def on_another_processor():
        with monkeypatch.context() as patch:
            patch.setattr(numba.config, "CPU_FEATURES", "+sse2")
            patch.setattr(kernel_cache, "fingerprint", lambda _: b"with narrower registers")
            return project.call()

    assert [on_another_processor(), project.call(), on_another_processor()] == [
        (1112, False),
        (1112, True),
        (1112, True),
    ]
