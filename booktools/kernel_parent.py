"""A process that imports the slow libraries once, and forks a kernel for each line that it reads.

A line is JSON: the kernel's arguments, folder and environment. The answer is its process ID.
Nothing of lockdownlab is loaded here, so no notebook can see what another did with it.
"""

import gc
import json
import os
import signal
import sys
from importlib import import_module

LIBRARIES = [
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "ipywidgets",
    "pandas",
    "sympy",
    "sympy.physics.units",
    "scipy.stats",
    "scipy.integrate",
    "lmfit",
    "emcee",
    "arviz_stats.base",
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "numba.core.registry",
]


def load() -> None:
    # A kernel sets this as it starts, which would be after matplotlib has read it.
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    # The debugger is never used here, and would warn that it may miss breakpoints.
    os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"
    gc.disable()
    for name in LIBRARIES:
        import_module(name)
    sys.modules["numba.core.registry"].cpu_target.target_context.refresh()
    # The collector then passes over these objects, and their memory stays shared.
    gc.freeze()
    gc.enable()


def become_kernel(arguments: list[str], folder: str, environment: dict[str, str]) -> None:
    from ipykernel.kernelapp import IPKernelApp

    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    os.chdir(folder)
    os.environ.update(environment)
    IPKernelApp.launch_instance(arguments, parent_handle=os.getppid())


def main() -> None:
    load()
    # Kernels that end are cleared away without being waited for.
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    for line in sys.stdin:
        if not (child := os.fork()):
            return become_kernel(*json.loads(line))
        print(child, flush=True)


if __name__ == "__main__":
    main()
