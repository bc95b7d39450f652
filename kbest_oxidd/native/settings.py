"""The lock under which a setting of the whole process is changed for a moment, and put back."""

import os
import sys
import threading

from . import forks

changing = threading.RLock()

if sys.platform != "win32":
    # A child forked in such a moment would keep the changed setting, and a lock that nobody releases.
    os.register_at_fork(
        before=changing.acquire, after_in_parent=changing.release, after_in_child=changing.release
    )
    forks.guard()
