"""Start notebooks' kernels as forks of one process, which saves each some seconds of imports."""

import json
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from threading import Lock
from typing import Any

import psutil
from jupyter_client import AsyncKernelManager, LocalProvisioner

PARENT = Path(__file__).with_name("kernel_parent.py")
USUAL_COMMAND = [sys.executable, "-m", "ipykernel_launcher"]
#: Fewer notebooks than this would lose more by the parent's imports than they gain.
WORTH_FORKING = 3


class Fork(psutil.Process):
    """What Jupyter needs of `subprocess.Popen`, for a process that is another's child."""

    stdin = stdout = stderr = None

    def poll(self) -> int | None:
        return None if self.is_running() else 0


def forking_manager(parent: subprocess.Popen) -> type[AsyncKernelManager]:
    turn = Lock()

    class Provisioner(LocalProvisioner):
        async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
            if cmd[:3] != USUAL_COMMAND:
                return await super().launch_kernel(cmd, **options)
            with turn:
                request = json.dumps([cmd[3:], options["cwd"], options["env"]])
                print(request, file=parent.stdin, flush=True)
                answer = parent.stdout.readline()
            if not answer:
                raise RuntimeError(f"No kernel could start, because {PARENT.name} has stopped.")
            self.pid = self.pgid = int(answer)
            self.process = Fork(self.pid)
            return self.connection_info

    class Manager(AsyncKernelManager):
        async def start_kernel(self, **options: Any) -> None:
            self.provisioner = Provisioner(kernel_spec=self.kernel_spec, parent=self)
            await super().start_kernel(**options)

    return Manager


@contextmanager
def manager(notebooks: int, environment: Mapping[str, str]) -> Iterator[type[AsyncKernelManager]]:
    """The kind of kernel manager for so many notebooks. Only on Linux is forking safe."""
    if sys.platform != "linux" or notebooks < WORTH_FORKING:
        yield AsyncKernelManager
        return
    # Without -P, this folder's modules would hide others of the same name.
    command, pipe = [sys.executable, "-P", PARENT], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, text=True) as parent:
        yield forking_manager(parent)
