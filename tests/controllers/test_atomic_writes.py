"""A write that fails leaves the earlier file, and nothing else."""

import errno
import os

import pytest
from made_controllers import linear, polynomial

from separatrix.controllers.atomic import check_writable, write_atomically

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and permission bits")


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("name", ["c.json", "c.py", "c.c", "c.m", "c.csv", "c.mat"])
def test_a_full_disk_or_an_interrupt_leaves_the_earlier_files(name, failure, tmp_path, monkeypatch):
    def write(controller):
        (controller.save if name == "c.json" else controller.export)(tmp_path / name)

    write(linear())
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    remaining = list(before)

    def fail_on_the_last_file(_descriptor):
        remaining.pop()
        if not remaining:
            raise failure

    monkeypatch.setattr(os, "fsync", fail_on_the_last_file)
    with pytest.raises(type(failure)):
        write(polynomial())
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_errors_name_the_file_that_was_asked_for(tmp_path):
    for path, kind in ((tmp_path / "absent" / "a.json", FileNotFoundError), (tmp_path, IsADirectoryError)):
        with pytest.raises(kind) as caught:
            write_atomically(path, b"new")
        assert caught.value.filename == str(path)


def test_a_folder_that_refuses_is_tried_once(tmp_path, monkeypatch):
    """Windows calls every folder writable, and then refuses the file."""
    check_writable(tmp_path)
    assert not list(tmp_path.iterdir())
    attempts = []

    def refuse(path, *_):
        attempts.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch, pytest.raises(PermissionError):
        patch.setattr(os, "open", refuse)
        check_writable(tmp_path)
    assert len(attempts) == 1


@posix_only
def test_a_link_and_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_bytes(b"old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_atomically(link, b"new")
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (True, b"new", 0o640)


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(pipe, b"new")
        assert reader.read() == b"new"
    assert pipe.is_fifo()
