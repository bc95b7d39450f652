"""The lock under which a setting of the whole process is changed for a moment, and put back."""

import os
import sys
import threading

from .forks import guard

changing = threading.RLock()

if sys.platform != "win32":
    # The `before` hooks run last to first, so the guard looks for threads when no manager is being made.
    os.register_at_fork(before=guard.before_fork, after_in_child=guard.in_child)
    # A child forked while the lock is held would keep the changed setting, and never get the lock.
    os.register_at_fork(
        before=changing.acquire, after_in_parent=changing.release, after_in_child=changing.release
    )
