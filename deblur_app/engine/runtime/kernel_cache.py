"""A disk cache for compiled kernels. If it is stale, damaged or unwritable, the kernel is compiled again.

This module extends numba's private classes, so pyproject.toml caps numba at the newest tested minor version.
If the classes change all the same, either importing this module fails, which `compiled.kernel` catches, or
loading and saving fail, which `KernelCache` catches.
"""

import hashlib
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba.core import caching, codegen, config
from numba.core.runtime import rtsys

from deblur_app.engine.runtime.fingerprint import fingerprint

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_OVERRIDDEN = ("save", "load", "_save_index", "_load_index", "_dump", "_load_data")


def _processor() -> str:
    """A short name for the kind of processor. Machines that share a folder keep their own files in it."""
    name = config.CPU_NAME or binding.get_host_cpu_name()
    features = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return hashlib.sha256(f"{binding.get_process_triple()} {name} {features}".encode()).hexdigest()[:8]


class KernelCache(caching.NullCache):
    """The cache of one kernel. It does not touch the disk until the kernel is called, and never raises."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            return self._disk.load_overload(*arguments, **options)
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            self._disk.save_overload(*arguments, **options)

    @cached_property
    def _disk(self) -> Any:
        return _DiskCache(self._kernel)


class _ReadOnly:
    """Accepts a folder that was filled before it became read-only, as in a container's image."""

    def ensure_cache_path(self) -> None:
        pass


class _ReadOnlyUserFolder(_ReadOnly, caching.UserProvidedCacheLocator):
    pass


class _ReadOnlyPackageFolder(_ReadOnly, caching.InTreeCacheLocator):
    pass


class _WithReadOnlyFolders(caching.CompileResultCacheImpl):
    _locator_classes = (
        *caching.CompileResultCacheImpl._locator_classes,
        _ReadOnlyUserFolder,
        _ReadOnlyPackageFolder,
    )


class _DiskCache(caching.FunctionCache):
    _impl_class = _WithReadOnlyFolders
    _cache_file: Any

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        # Were one of these renamed, numba would pass our checks by, and could load stale machine code.
        if not all(hasattr(self._cache_file, name) for name in _OVERRIDDEN):
            raise NotImplementedError("numba's cache files have changed")
        name = f"{self._impl.filename_base}.{_processor()}"
        self._cache_file = _CheckedFiles(self.cache_path, name, fingerprint(kernel))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Start only numba's runtime, which is all that machine code needs. Numba would load its compiler."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)


class _CheckedFiles(caching.IndexDataCacheFile):
    """Cache files that end in a checksum of their contents and of the kernel's fingerprint.

    Loading wrong machine code would crash the process. Each data file also records its signature, because
    after a failed write or a race the index may point at the file of another signature.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, {key: data})

    def load(self, key: Any) -> Any:
        return (super().load(key) or {}).get(key)

    def _save_index(self, overloads: Any) -> None:
        self._save_data(self._index_name, overloads)

    def _load_index(self) -> Any:
        return self._load_data(self._index_name) or {}

    def _dump(self, value: Any) -> bytes:
        contents = super()._dump(value)
        return contents + self._checksum(contents)

    def _load_data(self, name: str) -> Any:
        with suppress(OSError):
            stored = Path(self._data_path(name)).read_bytes()
            if stored[-_CHECKSUM_BYTES:] == self._checksum(stored[:-_CHECKSUM_BYTES]):
                return super()._load_data(name)
        return None

    def _checksum(self, contents: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + contents).digest()
