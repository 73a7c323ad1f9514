"""The board's program on its own: sources, actions, and the ways to run it."""

import asyncio
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from support.nodes import adc, channel, configure, lost, only, samples, wave
from tercet import row
from tercet_host.link.messages import Status
from tercet_host.link.rig import Rig
from tercet_host.link.session import Session


@pytest.fixture
def user_module(monkeypatch):
    return lambda name, **names: monkeypatch.setitem(sys.modules, name, SimpleNamespace(**names))


def calls(*names):
    return {"x": channel([{"kind": "call", "function": name} for name in names])}


def raising(error):
    def function(*_):
        raise error

    return function


@pytest.mark.parametrize(
    "driver",
    [raising(OSError(5)), raising(MemoryError())]
    + [
        lambda bad=bad: bad
        for bad in (None, float("nan"), "1.5", True, (1, 2), float("inf"), 10**400)
    ],
)
def test_a_bad_driver_is_a_failed_read_of_that_sensor_only(driver, user_module):
    user_module("drivers", good=lambda: 1.5, bad=driver)
    rig = Rig(configure(50, calls("drivers:good", "drivers:bad", "drivers:good")))
    result = samples(rig.talk(Session(), 0.5)[1]).channels[0]
    assert set(result.value) == {1.5}
    assert set(result.left_out) == {0b010}
    assert set(result.status) == {row.DEGRADED}


def test_a_drivers_error_is_printed_once_and_one_that_will_not_import_stops_nothing(
    user_module, capsys
):
    user_module("drivers", good=lambda: 2, bad=raising(OSError("no answer")))
    rig = Rig(configure(50, calls("drivers:good", "drivers:bad", "absent_driver:read")))
    assert set(samples(rig.talk(Session(), 0.5)[1]).channels[0].value) == {2}
    first, second = capsys.readouterr().out.splitlines()
    assert "absent_driver:read raised" in first
    assert second == "tercet: drivers:bad raised OSError('no answer')"


def test_faults_are_repeated_every_ten_seconds_but_only_to_a_host_that_is_at_work(
    user_module, capsys
):
    user_module("my", bad=raising(OSError(5)), text=lambda: "2", idle=lambda: None)
    rig = Rig(configure(5, calls("my:bad", "my:text", "my:idle"), callback="my:bad"))
    rig.run(25)
    lines = sorted(capsys.readouterr().out.splitlines())
    assert lines == ["tercet: my:bad raised OSError(5)"] * 2 + [
        "tercet: my:text returned a str, not a number"
    ]
    rig.talk(Session(), 15)
    assert sorted(capsys.readouterr().out.splitlines()) == sorted(lines * 2)


def test_an_adc_that_raises_is_a_failed_read_and_can_recover():
    def level(pin, seconds):
        if pin == 27 and 0.5 <= seconds < 0.7:
            raise OSError("in use by the radio")
        return 31000

    messages = Rig(configure(), level).talk(Session(), 1)[1]
    block = samples(messages)
    assert set(block.channels[0].value) == {1}
    assert block.time[block.channels[0].left_out == 0b010] == pytest.approx(np.arange(51, 70) / 100)
    assert lost(messages) == {"overrun": 1}


def test_ctrl_c_in_a_timer_callback_reaches_the_main_loop(user_module):
    user_module("drivers", read=raising(KeyboardInterrupt()))
    rig = Rig(configure(50, calls("drivers:read")))
    rig.run(0.01, poll=False)
    with pytest.raises(KeyboardInterrupt):
        rig.node.poll()


def test_drivers_are_not_called_while_the_ring_is_full(user_module):
    reads = []
    user_module("drivers", read=lambda: reads.append(1))
    Rig(configure(100, calls("drivers:read"), buffer=5)).run(1, poll=False)
    assert len(reads) == 5


def test_without_a_timer_the_loop_keeps_the_pace():
    rig = Rig(configure(timer=False), wave)
    assert np.diff(samples(rig.talk(Session(), 1)[1]).time) == pytest.approx(0.01)
    assert rig.timer is None


def test_the_callback_sees_every_result_and_its_errors_are_only_counted(user_module, capsys):
    seen = []

    def step(results):
        level, double = results["level"], results["double"]
        seen.append((level.value, level.bound, level.noise, double.value, double.bound))
        if level.status != "ok" or double.status != "filling" or level.isolated or len(seen) < 4:
            raise ValueError("oops")

    user_module("control", step=step)
    config = configure(derived={"double": {"formula": "2 * level"}}, callback="control:step")
    rig, session = Rig(config, wave), Session()
    messages = rig.talk(session, 0.5)[1]
    rig.run(0.1, poll=False)  # so that they come in blocks
    messages += rig.talk(session, 0.8)[1]
    block = samples(messages)
    level, double = block.channels[0], block.derived[0]
    sent = np.stack([level.value, level.bound, level.noise, double.value, double.bound], axis=1)
    first = round(block.time[0] * 100)
    np.testing.assert_allclose(seen[first : first + len(block)], sent, rtol=1e-6)
    assert only(Status, messages)[-1].callback_errors == 3
    assert capsys.readouterr().out.count("oops") == 1


@pytest.mark.parametrize(
    "alarm, expected",
    [
        ({"status": "degraded"}, [1, 0, 1, 1, 1, 0, 1]),
        ({}, [1, 0, 0, 1, 1, 0, 1]),
        ({"status": "failed", "active": "low"}, [0, 1, 1, 1, 0, 1, 0]),
        ({"channels": ["steady"]}, [1, 0, 0, 0, 0, 0, 1]),
    ],
)
def test_the_alarm_follows_status_and_is_on_while_nothing_is_voted(alarm, expected):
    levels = {}
    channels = {"steady": channel([adc(1)]), "level": channel()}
    rig = Rig(
        configure(100, channels, alarm={"pin": 15, **alarm}), lambda p, _: levels.get(p, 30000)
    )
    states = [rig.pins[15]]
    with rig.node:
        for levels in ({}, {26: 0}, {26: 9000, 27: 20000}, {26: 0, 27: 0, 28: 0}, {}):  # noqa: B007
            rig.run(0.01)
            states.append(rig.pins[15])
    assert [*states, rig.pins[15]] == expected
    assert rig.timer is None


def test_a_node_that_is_stopped_and_run_again_counts_the_pause():
    rig, session = Rig(configure(), wave), Session()
    with rig.node:
        messages = rig.talk(session, 0.5)[1]
    rig.run(1, poll=False)
    messages += rig.talk(session, 0.5)[1]
    block = samples(messages)
    assert block.channels[0].raw[:, 0].tolist() == [wave(26, t) - 30000 for t in block.time]
    assert lost(messages) == {"overrun": 101}


@pytest.mark.parametrize("ending, timeouts", [(KeyboardInterrupt, [32_000]), (OSError, [])])
def test_the_watchdog_is_fed_by_the_loop_and_after_ctrl_c_but_not_after_a_crash(ending, timeouts):
    rig = Rig(configure(watchdog_s=2))
    with pytest.raises(ending), rig.node:
        rig.run(1)
        rig.run(1, poll=False)
        assert rig.fed_at == pytest.approx(0.99)
        raise ending
    rig.run(1, poll=False)
    assert rig.watchdog_timeouts == [2000, *timeouts]
    assert rig.fed_at == pytest.approx(2.99 if timeouts else 0.99)


def test_as_a_task_it_shares_the_loop():
    rig = Rig(configure(), wave)
    level = rig.node.results()["level"]
    assert (level.value, level.status) == (None, "failed")

    async def main():
        task = asyncio.create_task(rig.node.task())
        while level.value is None or level.value < 5:
            rig.run(0.01, poll=False)
            await asyncio.sleep(0)
        task.cancel()

    asyncio.run(asyncio.wait_for(main(), 60))
    assert level.status == "ok"
    assert rig.timer is None


def test_text_output_is_what_plotters_read_and_leaves_out_what_failed():
    channels = {"air, top": channel(), "b": channel([adc(1)], resolution=0.1)}
    config = configure(100, channels, {"c": {"formula": "b / 4"}}, output="text", text_hz=10)
    rig = Rig(config, lambda pin, seconds: 0 if pin == 1 and seconds > 0.15 else 31250)
    rig.write(b"x" * 100)
    full = b"air__top:1.250,b:1.3,c:0.325000\r\n"
    assert rig.run(0.3) == full + full + b"air__top:1.250\r\n"


def crc8(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc


class Probes:
    """A 1-Wire bus. `degrees` has, by the last byte of each ROM, a temperature or a fault."""

    crc8 = staticmethod(crc8)

    def __init__(self):
        self.degrees = {1: 20.0, 2: 20.0625, 3: -10.125}
        self.clock = lambda: 0
        self.held = {}
        self.converted_at = []

    def reset(self):
        return any(state != "absent" for state in self.degrees.values())

    def writebyte(self, byte):
        if byte == 0x44:
            self.held = dict(self.degrees)
            self.converted_at.append(self.clock())

    def write(self, request):
        assert self.clock() - self.converted_at[-1] >= 0.75
        assert (request[0], request[-1]) == (0x55, 0xBE)
        self.state = self.held[request[8]]

    def readinto(self, data):
        sixteenths = 0 if isinstance(self.state, str) else round(self.state * 16)
        data[:8] = sixteenths.to_bytes(2, "little", signed=True) + b"\x4b\x46\x7f\xff\x0c\x10"
        data[8] = crc8(data[:8]) ^ (self.state == "bad crc")
        data[:] = {"absent": b"\xff" * 9, "shorted": bytes(9)}.get(self.state, data)


@pytest.fixture
def thermometers(user_module):
    def start(rate_hz=1):
        bus = Probes()
        user_module("onewire", OneWire=lambda pin: bus)
        sources = [{"kind": "ds18b20", "pin": 4, "rom": f"28{k:014x}"} for k in (1, 2, 3)]
        rig = Rig(configure(rate_hz, {"t": channel(sources, resolution=0.0625, range=[-55, 125])}))
        bus.clock = lambda: rig.seconds
        return bus, rig, Session()

    return start


def readings(rig, session, seconds):
    return samples(rig.talk(session, seconds)[1]).channels[0].readings


@pytest.mark.parametrize("fault", [85.0, "bad crc", "absent", "shorted"])
def test_a_ds18b20_fault_is_a_failed_read(thermometers, fault):
    bus, rig, session = thermometers()
    assert readings(rig, session, 0.98).tolist() == [[20, 20.0625, -10.125]]
    for state, expected in ((fault, np.nan), (21.0, 21)):
        bus.degrees[2] = state
        np.testing.assert_equal(readings(rig, session, 1), [[20, expected, -10.125]])


def test_a_ds18b20_that_says_85_from_power_up_is_never_believed(thermometers):
    bus, rig, session = thermometers()
    rig.talk(session, 0.98)
    bus.degrees[1] = 85.0
    assert np.isnan(readings(rig, session, 4)[:, 0]).all()


def test_a_true_85_degrees_reached_gradually_is_kept(thermometers):
    bus, rig, session = thermometers()
    rig.talk(session, 0.98)
    for degrees in (83.0, 84.5, 85.0, 85.0, 85.5, 85.0):
        bus.degrees[1] = degrees
        assert readings(rig, session, 1)[0, 0] == degrees


def test_an_empty_bus_fails_every_probe(thermometers):
    bus, rig, session = thermometers()
    rig.talk(session, 0.98)
    bus.degrees = dict.fromkeys(bus.degrees, "absent")
    assert np.isnan(readings(rig, session, 1)).all()


def test_sampling_goes_on_during_conversions_and_an_old_result_expires(thermometers):
    _, rig, session = thermometers(50)
    messages = rig.talk(session, 4)[1]
    assert not lost(messages)
    assert len(samples(messages)) > 150
    assert not np.isnan(samples(messages).channels[0].readings).any()
    rig.elapsed_us += 2_000_000
    assert np.isnan(readings(rig, session, 0.02)[-1]).all()


def test_at_a_slow_rate_a_probe_converts_once_just_before_each_sample(thermometers):
    bus, rig, session = thermometers(0.1)
    rig.talk(session, 9)
    bus.degrees[1] = 30.0
    assert readings(rig, session, 3)[:, 0].tolist() == [30]
    assert bus.converted_at == [0, 10]
