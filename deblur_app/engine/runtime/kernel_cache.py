"""Numba's disk cache, made safe: a stale, damaged or unwritable cache costs a compilation, and no more."""

import hashlib
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.runtime import rtsys

from deblur_app.engine.runtime.fingerprint import fingerprint

_SEAL_BYTES = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):
    """One kernel's cache. It leaves the disk alone until the kernel is called, and never raises."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return self._disk.load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._disk.save_overload(signature, compiled)

    @cached_property
    def _disk(self) -> Any:
        return _DiskCache(self._kernel)


class _ReadOnly:
    """For a cache that was filled before its folder became read-only, as in a container's image."""

    def ensure_cache_path(self) -> None:
        pass


class _ReadOnlyChosen(_ReadOnly, caching.UserProvidedCacheLocator):
    pass


class _ReadOnlyInTree(_ReadOnly, caching.InTreeCacheLocator):
    pass


class _Folders(caching.CompileResultCacheImpl):
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _ReadOnlyChosen, _ReadOnlyInTree)


class _DiskCache(caching.FunctionCache):
    _impl_class = _Folders

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, fingerprint(kernel))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first loads the whole compiler, where machine code needs only the runtime."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)


class _SealedFiles(caching.IndexDataCacheFile):
    """Files that end in a digest of their contents and the sources, since wrong machine code would crash.

    Data also names its signature: after a failed write or a race, the index may point at another's file.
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
        return contents + self._seal(contents)

    def _load_data(self, name: str) -> Any:
        with suppress(OSError):
            sealed = Path(self._data_path(name)).read_bytes()
            if sealed[-_SEAL_BYTES:] == self._seal(sealed[:-_SEAL_BYTES]):
                return super()._load_data(name)
        return None

    def _seal(self, contents: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + contents).digest()
