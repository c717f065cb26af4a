import signal
import threading
import time

import pytest

from sympatry import integrate_glv, simulate_islands

# Rock, paper, scissors with no damping: at r = K = 1 and this B, the cycle never ends.
CYCLE = [[0, -0.5, -1.5], [-1.5, 0, -0.5], [-0.5, -1.5, 0]]
ENDLESS = {"growth_sd": 0, "capacity_mean": 1, "capacity_sd": 0, "reference_area": 1, "areas": [1]}


@pytest.mark.parametrize(
    "endless",
    [
        lambda: integrate_glv([1, -1], [[0, -1], [1, 0]], [3, 1], 1e9),
        lambda: simulate_islands(interactions=CYCLE, time=1e9, threads=2, seed=1, **ENDLESS),
    ],
    ids=["one integration", "islands on two threads"],
)
def test_ctrl_c_stops_a_long_integration_within_a_second(endless):
    sent = []

    def interrupt():
        sent.append(time.monotonic())
        signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, interrupt)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            endless()
        assert time.monotonic() - sent[0] < 1
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
