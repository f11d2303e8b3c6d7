import subprocess
import sys

NESTED = """
from lockdownlab.analysis import patience

def endless():
    while True:
        patience.within(60, int)

patience.POLL = 1e-4
print(sum(patience.within(1e-3, endless) is None for _ in range(300)))
"""


def test_a_limit_that_runs_out_while_an_inner_one_begins_does_not_hang():
    command = [sys.executable, "-c", NESTED]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (ended.stdout, ended.stderr) == ("300\n", "")
