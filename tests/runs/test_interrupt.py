import time

import pytest

from long_jobs import JOBS, seconds_to_stop


@pytest.mark.parametrize("name", JOBS)
def test_ctrl_c_stops_long_work(name):
    # Generous, for a busy machine; bench/interrupt.py measures the delay.
    assert seconds_to_stop(JOBS[name]()) < 15
    used = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - used < 0.2, "a thread is still at work"
