"""The one limit on exact algebra: the processor time of the thread that does it."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

import psutil

Result = TypeVar("Result")
#: Seconds between looks at the time used.
POLL = 0.1
#: A thread that is being started bears its starter's ID. It would take an interruption meant for
#: the starter, which would then wait for it for ever.
_starting = threading.RLock()


def within(seconds: float, work: Callable[[], Result]) -> Result | None:
    """The result of `work`, or None if it needs more processor time than `seconds`."""
    # Timeout libraries go by the clock, so a busy machine would change a verdict.

    class Overdue(BaseException):
        """Not an Exception, which sympy would catch in places."""

    worker, done = threading.current_thread(), threading.Event()
    process_limit, thread_limit = time.process_time() + seconds, time.thread_time() + seconds

    def overdue() -> bool:
        # The whole process's time is far quicker to read, and no thread has used more.
        if time.process_time() <= process_limit:
            return False
        used = _time_used(worker)
        return used is None or used > thread_limit

    def watch() -> None:
        while not done.wait(POLL):
            if overdue():
                with _starting:
                    if not done.is_set():
                        _interrupt(worker, Overdue)

    try:
        try:
            with _starting:
                threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            done.set()
    except Overdue:
        done.set()
        return None


def _time_used(thread: threading.Thread) -> float | None:
    """A thread's processor time, or None where the system does not say whose it is, as on macOS."""
    try:
        listed = psutil.Process().threads()
    except psutil.Error:
        return None
    for entry in listed:
        if entry.id == thread.native_id:
            return entry.user_time + entry.system_time
    return None


def _interrupt(thread: threading.Thread, error: type[BaseException]) -> None:
    """Raise an error in a thread. A signal would reach only the main one, and not on Windows."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread.ident or 0), ctypes.py_object(error)
    )
