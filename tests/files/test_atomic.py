import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from deblur_app.errors import DeblurError
from deblur_app.files.atomic import FileExists, atomic_write, check_destination

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old file"
    path.write_bytes(b"old")
    return path


def write(path, during=lambda: None, **options):
    with atomic_write(path, **options) as file:
        file.write(b"new")
        during()


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def test_replacing_needs_consent(old):
    with pytest.raises(FileExists, match="old file already exists"):
        write(old)
    assert old.read_bytes() == b"old"
    write(old, overwrite=True)
    assert old.read_bytes() == b"new"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_meanwhile_is_kept(tmp_path, monkeypatch, hard_links):
    if not hard_links:
        monkeypatch.setattr(os, "link", failing(OSError(errno.EPERM, "no links")))
    write(tmp_path / "free")
    with pytest.raises(FileExists):
        write(tmp_path / "taken", lambda: (tmp_path / "taken").write_bytes(b"theirs"))
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "free": b"new",
        "taken": b"theirs",
    }


def test_an_interruption_leaves_only_the_old_file(old):
    with pytest.raises(KeyboardInterrupt):
        write(old, failing(KeyboardInterrupt()), overwrite=True)
    assert [path.read_bytes() for path in old.parent.iterdir()] == [b"old"]


def test_a_full_disk_found_when_syncing(old, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(OSError(errno.ENOSPC, "full")))
    with pytest.raises(DeblurError, match="old file: the disk is full"):
        write(old, overwrite=True)
    assert [path.read_bytes() for path in old.parent.iterdir()] == [b"old"]


def test_sudden_death_leaves_the_old_file(old):
    code = (
        "import os, pathlib, sys; from deblur_app.files.atomic import atomic_write\n"
        "with atomic_write(pathlib.Path(sys.argv[1]), overwrite=True) as f:\n"
        "    f.write(bytes(10**5)); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", code, old]).returncode == 9
    assert old.read_bytes() == b"old"


@posix
def test_permissions_and_links(old):
    fresh, link = old.with_name("fresh"), old.with_name("link")
    write(fresh)
    assert fresh.stat().st_mode == old.stat().st_mode
    old.chmod(0o640)
    link.symlink_to(old)
    write(link, overwrite=True)
    assert link.is_symlink()
    assert (old.read_bytes(), old.stat().st_mode & 0o777) == (b"new", 0o640)


def test_checking_ahead(old, monkeypatch):
    check_destination(old.with_name("字" * 80), False)
    assert list(old.parent.iterdir()) == [old]
    with pytest.raises(DeblurError, match="does not exist"):
        check_destination(old.parent / "missing" / "a", False)
    with pytest.raises(DeblurError, match="is a folder"):
        check_destination(old.parent, True)
    monkeypatch.setattr(Path, "touch", failing(OSError(errno.EROFS, "read-only")))
    with pytest.raises(DeblurError, match="read-only"):
        check_destination(old, True)
