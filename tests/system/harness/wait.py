import os
import time

# Only a failing test waits this long, so it can be generous enough for a loaded machine.
PATIENCE = float(os.environ.get("TRGW_TEST_PATIENCE", 20))


def wait_for(condition, what=None, timeout=PATIENCE):
    """Returns the first true result of condition(). `what` may be a function, called on failure."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    pause = 0.002
    while True:
        expired = time.monotonic() > deadline
        if result := condition():
            return result
        if expired:
            what = what() if callable(what) else what or "a condition"
            raise AssertionError(f"waited {timeout:g} s in vain for {what}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
