"""How long the user has waited for this command."""

import sys
import time


def process_age() -> float:
    """The seconds since this process started, so with Python's own start and all imports."""
    import psutil

    started = psutil.Process().create_time()
    if sys.platform == "linux":
        # psutil counts from a boot time that is cut to whole seconds, so the boot clock is used here.
        return time.clock_gettime(time.CLOCK_BOOTTIME) - (started - psutil.boot_time())
    return time.time() - started
