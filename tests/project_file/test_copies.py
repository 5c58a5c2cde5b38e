"""Telling the copy of a process that was killed from that of one which still runs."""

import subprocess
import sys

from separatrix.app.project.copies import Copy, abandoned_in

_WORKING = """
import pathlib, sys
from separatrix.app.project.copies import Copy
copy = Copy.new_in(pathlib.Path(sys.argv[1]))
copy.write(b"work")
print(flush=True)
input()
"""


def test_a_copy_is_abandoned_once_its_process_is_killed(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", _WORKING, str(tmp_path)], **pipes) as process:
        process.stdout.readline()
        assert not abandoned_in(tmp_path) and list(tmp_path.glob("*/*.separatrix"))
        process.kill()
        process.wait()
    (tmp_path / "killed before its first copy was whole").mkdir()
    (copy,) = abandoned_in(tmp_path)
    assert copy.path.read_bytes() == b"work" and copy.claim() and not Copy(copy.path.parent).claim()
    copy.close()
    copy.write(b"too late")
    assert not list(tmp_path.iterdir())
