"""The board's program and a session together, on a simulated clock."""

import random

import numpy as np
import pytest

from support.nodes import channel, configure, lost, only, samples, wave
from tercet import row
from tercet_host.link import wire
from tercet_host.link.messages import (
    Connected,
    Decimation,
    Disconnected,
    Health,
    Rebooted,
    Status,
)
from tercet_host.link.rig import Rig
from tercet_host.link.session import WINDOW, Session
from tercet_host.link.wire import Command
from tercet_sim.errors import TercetError

ALARM = {"pin": 15, "status": "degraded"}


def failing_at(moment):
    return lambda pin, seconds: 0 if pin == 27 and seconds >= moment else wave(pin, seconds)


def assert_all_counted(session, messages, rate_hz):
    slots = np.floor(samples(messages).time * rate_hz + 1e-6)
    counters = session.counters
    assert (np.diff(slots) > 0).all()
    assert counters.samples + counters.decimated + counters.lost == slots[-1] - slots[0] + 1
    assert sum(lost(messages).values()) == counters.lost


def test_a_host_that_stops_reading_for_a_minute_holds_nothing_up_and_learns_the_gap():
    rig, session = Rig(configure(50, alarm=ALARM), failing_at(40)), Session()
    messages = rig.talk(session, 1)[1]
    unread = rig.run(39)
    assert rig.pins[15] == 0
    unread += rig.run(0.01)
    assert rig.pins[15] == 1
    unread += rig.run(21)
    assert 1000 < len(unread) <= WINDOW
    messages += session.receive(unread, rig.seconds, 0) + rig.talk(session, 2)[1]

    assert list(lost(messages)) == ["unsent"]
    assert lost(messages)["unsent"] > 55 * 50
    assert_all_counted(session, messages, 50)
    assert only(Status, messages)[-1].overruns == 0
    assert not only(Decimation, messages)
    assert [str(health.event) for health in only(Health, messages)] == [
        "level.b isolated: out of range"
    ]


def test_with_no_host_the_board_acts_and_sends_nothing_and_can_say_what_it_missed():
    rig = Rig(configure(50, alarm=ALARM), failing_at(9))
    assert rig.run(10) == b""
    assert rig.pins[15] == 1
    status = only(Status, rig.talk(Session(), 0.5)[1])[0]
    assert status.taken == round(status.time * 50) + 1
    assert status.taken - status.sent >= 500


def test_a_slow_link_makes_the_board_decimate_and_a_quick_one_brings_all_back():
    rig, session, queue, messages = Rig(configure(200), wave), Session(), b"", []
    while rig.seconds < 8:  # 1,000 bytes a second, for about 3,000
        rig.write(session.outgoing(rig.seconds))
        queue += rig.run(0.02)
        assert len(queue) <= WINDOW
        messages += session.receive(queue[:20], rig.seconds, 0)
        queue = queue[20:]
    assert max(change.stride for change in only(Decimation, messages)) >= 4
    assert session.counters.decimated > 100
    messages += session.receive(queue, rig.seconds, 0) + rig.talk(session, 11)[1]
    assert only(Decimation, messages)[-1].stride == 1
    assert list(lost(messages)) == ["unsent"]
    assert_all_counted(session, messages, 200)


def test_writes_that_block_as_on_a_uart_make_the_board_decimate_and_not_miss_samples():
    rig, session = Rig(configure(100), wave), Session()
    rig.write_us_per_byte = 1042  # 9,600 baud
    messages = rig.talk(session, 20)[1]
    assert only(Decimation, messages)[-1].stride > 1
    assert_all_counted(session, messages, 100)


@pytest.mark.parametrize(
    "start_us", [(1 << 30) - 500_000, (1000 << 30) - 500_000], ids=["µs", "ms"]
)
@pytest.mark.parametrize("rate_hz", [2, 100])
def test_time_goes_on_through_the_wrap_of_the_clock(start_us, rate_hz):
    rig, session = Rig(configure(rate_hz), wave, start_us=start_us), Session()
    messages = rig.talk(session, 3)[1]
    time = samples(messages).time
    assert np.diff(time) == pytest.approx(1 / rate_hz)
    assert time[-1] > 2.4
    assert len(only(Status, messages)) >= 3


@pytest.mark.parametrize("before", range(50, 54))
def test_time_goes_on_through_the_wrap_of_the_sample_number(before):
    rig, session = Rig(configure(100), wave), Session()
    rig.node.state[2] = (1 << 30) - before
    messages = rig.talk(session, 1.5)[1]
    time = samples(messages).time
    assert time[0] < (1 << 30) / 100 < time[-1]
    assert np.diff(time) == pytest.approx(0.01, abs=1e-6)
    assert only(Status, messages)[-1].time > (1 << 30) / 100


@pytest.mark.parametrize("timer_runs, overruns", [(False, 30), (True, 15)])
def test_a_pause_of_300_ms_is_counted_as_overruns(timer_runs, overruns):
    rig, session = Rig(configure(100, buffer=16), wave, start_us=(1 << 30) - 1_100_000), Session()
    messages = rig.talk(session, 1)[1]
    if timer_runs:  # the ring holds the first 16, and is still full when the 31st is due
        rig.run(0.3, poll=False)
    else:
        rig.elapsed_us += 300_000
    messages += rig.talk(session, 2)[1]
    assert lost(messages) == {"overrun": overruns}
    assert only(Status, messages)[-1].overruns == overruns
    assert_all_counted(session, messages, 100)


def test_a_late_sample_carries_the_time_at_which_it_was_read():
    rig, session = Rig(configure(100), wave), Session()
    rig.talk(session, 1)
    rig.elapsed_us += 3217
    assert pytest.approx(1.003217) in samples(rig.talk(session, 0.1)[1]).time.tolist()


def test_garbage_never_stops_sampling_or_passes_for_a_command():
    rig, session, chance, messages = Rig(configure(100), wave), Session(), random.Random(3), []
    order = wire.command(Command.TAKE_OUT, 1 << 9)
    while rig.seconds < 10:
        spoiled = bytearray(order)
        spoiled[chance.randrange(8)] ^= 1 << chance.randrange(8)
        rig.write(chance.randbytes(20) + spoiled)
        messages += rig.talk(session, 0.02)[1]
    for command in range(0xC3, 0x100):  # well formed, but for no sensor or of no known kind
        for place in (3, 15, 1 << 4) if command < 0xC5 else (0,):
            rig.write(wire.command(command, command << 9 | place))
    messages += rig.talk(session, 1)[1]
    block = samples(messages)
    assert len(block) > 1070
    assert (block.channels[0].status == row.OK).all()
    assert not lost(messages)


def test_no_command_holds_a_byte_that_a_console_acts_on():
    numbers = [0, 3, 4, 13, 0xFFFFFF, *range(5, 1 << 24, 9973)]
    assert min(min(wire.command(kind, number)) for kind in Command for number in numbers) >= 0x80


def test_a_sensor_is_taken_out_and_readmitted_though_the_first_command_is_lost():
    rig, session = Rig(configure(50, {"u": channel(), "v": channel()}), wave), Session()
    rig.talk(session, 1)
    session.order(Command.TAKE_OUT, "v", "c")
    assert session.outgoing(rig.seconds)
    messages = rig.talk(session, 8)[1]
    assert only(Status, messages)[-1].reasons == (((), (), ()), ((), (), ("maintenance",)))
    session.order(Command.READMIT, "v", "c")
    assert session.pending == 1
    messages += rig.talk(session, 0.2)[1]
    assert session.pending == 0
    events = [str(health.event) for health in only(Health, messages)]
    assert events == ["v.c isolated: maintenance", "v.c back in the vote"]


def test_a_status_comes_when_asked_for():
    rig, session = Rig(configure(0.01), wave), Session()
    rig.talk(session, 0.3)
    assert not only(Status, rig.talk(session, 0.2)[1])
    session.request_status()
    assert len(only(Status, rig.talk(session, 0.2)[1])) == 1


def test_a_command_for_an_unknown_sensor_names_the_nearest():
    rig, session = Rig(configure(), wave), Session()
    with pytest.raises(TercetError, match="no board has answered"):
        session.order(Command.READMIT, "level", "a")
    rig.talk(session, 0.3)
    with pytest.raises(TercetError, match="did you mean 'level'"):
        session.order(Command.READMIT, "levl", "a")
    with pytest.raises(TercetError, match="the choices are a, b, c"):
        session.order(Command.READMIT, "level", "z")


def test_a_reboot_is_marked_even_if_the_new_run_has_outlasted_the_old():
    session = Session()
    Rig(configure(), wave).talk(session, 0.5)
    again = Rig(configure(50, {"new": channel()}), wave)
    again.run(1)
    messages = again.talk(session, 2)[1]
    assert [type(message) for message in messages[:2]] == [Connected, Rebooted]
    block = samples(messages)
    assert block.channels[0].info.name == "new"
    assert lost(messages) == {"unsent": round(block.time[0] * 50)}


def test_a_silent_board_is_disconnected_and_taken_up_again_without_a_reboot():
    rig, session = Rig(configure(50), wave), Session()
    messages = rig.talk(session, 1)[1]
    rig.run(6)
    assert only(Disconnected, session.receive(b"", rig.seconds, 0))
    later = rig.talk(session, 1)[1]
    assert isinstance(later[0], Connected)
    assert not only(Rebooted, later)
    assert_all_counted(session, messages + later, 50)


def test_a_second_host_is_greeted_and_the_console_is_quiet_after_a_goodbye():
    rig, first, second = Rig(configure(), wave), Session(), Session()
    rig.talk(first, 1)
    rig.write(first.goodbye())
    assert rig.run(2) == b""
    messages = rig.talk(second, 1)[1]
    assert second.description == first.description
    assert len(samples(messages)) > 80
    assert not lost(messages)


def test_a_main_loop_that_polls_every_two_seconds_is_still_heard():
    rig, session, messages = Rig(configure(5), wave), Session(), []
    for _ in range(20):
        rig.write(session.outgoing(rig.seconds))
        rig.run(1.99, poll=False)
        messages += session.receive(rig.run(0.01), rig.seconds, 0)
    assert len(samples(messages)) > 100
    assert not lost(messages)


@pytest.mark.parametrize("leaves_at", [1.0, 1.1, 1.2])
def test_a_host_that_comes_just_after_another_left_is_not_taken_for_a_slow_one(leaves_at):
    rig, first = Rig(configure(), wave), Session()
    rig.talk(first, leaves_at)
    rig.write(first.goodbye())
    rig.run(0.1)
    _, messages = rig.talk(Session(), 1)
    assert len(samples(messages)) > 50
    assert not only(Decimation, messages)
