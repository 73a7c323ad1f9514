"""The board's `time`. A board is never kept waiting by a busy computer, so this clock stands
still while a sleep is overdue, and then runs a little fast until it is right again."""

import time as _time

_NAP_US = 500
_SLACK_US = 2000
_CATCH_UP = 2  # it gains a second in this many

_behind_us = 0
_since_us = 0


def _lag_us(real_us: int) -> int:
    return max(0, _behind_us - (real_us - _since_us) // _CATCH_UP)


def ticks_us() -> int:
    real_us: int = _time.ticks_us()
    return real_us - _lag_us(real_us)


def ticks_ms() -> int:
    return ticks_us() // 1000


def sleep_us(duration_us: int) -> None:
    global _behind_us, _since_us
    end_us = ticks_us() + duration_us
    while (nap_us := min(end_us - ticks_us(), _NAP_US)) > 0:
        # Timer callbacks run only at branches, and there is none from here to the loop's end.
        before_us = _time.ticks_us()
        _time.sleep_us(nap_us)
        after_us = _time.ticks_us()
        overdue_us = max(0, after_us - before_us - _SLACK_US)
        _behind_us = max(0, _behind_us - (after_us - overdue_us - _since_us) // _CATCH_UP)
        _behind_us += overdue_us
        _since_us = after_us


def sleep_ms(duration_ms: int) -> None:
    sleep_us(1000 * duration_ms)


def sleep(seconds: float) -> None:
    sleep_us(int(1e6 * seconds))
