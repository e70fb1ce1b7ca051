import subprocess
import sys

from tests.support.commands import ROOT

SCRIPT = """
import resource
from diagnose import kernel
from diagnose.errors import LimitError
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
try:
    kernel.compile([], 2**29 - 1, 10, 64)
except LimitError:
    print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) // 1024)
"""


def test_too_many_atoms_are_refused_before_memory_is_spent():
    assert int(subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=ROOT)) < 64
