import numpy as np
import pytest
from rich.cells import cell_len

from support.socket_board import level, rig_items, samples_in
from tercet_host.link.messages import Counters, Status, Text
from tercet_host.live import Event, Samples, TercetError, watch
from tercet_host.live.backlog import Backlog
from tercet_host.live.feed import gap_event
from tercet_host.live.timeline import Timeline
from tercet_host.live.translator import LINES_AT_ONCE, LINES_PER_S, Translator
from tercet_host.monitor import screen
from tercet_host.monitor.history import History, chart_series
from tercet_host.monitor.overview import Overview


def test_a_script_gets_samples_and_events_and_gives_commands(socket_board):
    with watch(socket_board().port, seconds=120) as boards:
        first = next(item for item in boards if isinstance(item, Samples))
        assert (first.board.name, first.board.id) == ("shed", "01")
        assert first.block.channels[0].value[0] == pytest.approx(30, abs=0.5)
        boards.take_out(first.board, "level", "c")
        event = next(item for item in boards if isinstance(item, Event) and item.sensor)
        assert (event.kind, event.sensor, event.reasons) == ("isolated", "c", ("maintenance",))
        boards.readmit(first.board, "level", "c")
        assert next(i for i in boards if isinstance(i, Event) and i.sensor).kind == "returned"
        with pytest.raises(TercetError, match="no sensor 'z'"):
            boards.take_out(first.board, "level", "z")


def test_a_failing_callback_is_an_event_when_it_begins_and_after_a_steady_minute():
    translator = Translator("rig", lambda board_id: (board_id, Timeline()))
    counts = {0: 0, 1: 19, 2: 40, 50: 41, 200: 41, 201: 42, 202: 90}
    statuses = [Status(t, t, 1, 1, 0, 1, count, (), Counters()) for t, count in counts.items()]
    events = [i for s in statuses for i in translator.items(s) if isinstance(i, Event)]
    assert [event.host_time for event in events] == [1, 201]
    assert "the callback has raised 19 errors" in events[0].text


def test_an_error_that_the_board_repeats_is_shown_every_ten_minutes():
    translator = Translator("rig", lambda board_id: (board_id, Timeline()))
    lines = [Text(t, "tercet: my:a raised OSError(5)") for t in range(0, 700, 10)]
    assert [event.host_time for line in lines for event in translator.items(line)] == [0, 600]


def test_a_script_is_told_of_a_port_that_does_not_open(tmp_path):
    with pytest.raises(TercetError, match="no port"), watch(str(tmp_path / "x"), seconds=60) as w:
        list(w)


@pytest.mark.parametrize(
    ("boot", "uptime_s", "host_time", "time"),
    [
        (7, 130, 1031, 130),  # the same boot keeps the board's own clock
        (8, 2, 1030, 130),  # a reboot: the outage is as long as the host saw it
        (8, 500, 1600, 700),  # noticed only when the board had run longer than before
        (7, 2, 1030, 130),  # the same boot number, drawn again
        (8, 2, 400, 100.001),  # the host's clock was set back
    ],
)
def test_time_never_runs_backwards(boot, uptime_s, host_time, time):
    timeline = Timeline(boot=7, last_time=100, last_host_time=1000)
    assert timeline.resume(boot, uptime_s, host_time, rebooted=False) == (uptime_s != 130)
    assert timeline.boot_time + uptime_s == pytest.approx(time)


def test_a_full_backlog_counts_what_it_drops_and_spares_other_boards():
    backlog, fast, slow = Backlog("it", 20_000), rig_items(4), rig_items(0.2, port="slow")
    for item in fast + slow:
        backlog.put(item)
    taken = backlog.take()
    (gap,) = [item for item in taken if isinstance(item, Event) and item.kind == "gap"]
    kept = samples_in(item for item in taken if item.board.port == "rig")
    assert 0 < gap.count == backlog.dropped == len(samples_in(fast)) - len(kept)
    assert gap.time == pytest.approx(kept.time[-1] + 0.02)
    assert len([item for item in taken if item.board.port == "slow"]) == len(slow)


def test_a_flood_of_text_is_cut_down_and_counted():
    translator = Translator("p", None)
    events = [e for n in range(10_001) for e in translator.items(Text(1e9 + n / 1000, "oops"))]
    assert sum(event.kind == "console" for event in events) <= LINES_AT_ONCE + 10 * LINES_PER_S
    assert sum("lines skipped" in event.text for event in events) == 9


def test_a_chart_keeps_a_spike_and_breaks_at_a_gap_after_the_ring_has_wrapped():
    items = rig_items(30, level=lambda pin, t: 50000 if (pin, t) == (1, 25) else level(pin, t))
    block = samples_in(items)
    history = History(items[0].board.description.layout, seconds=1)
    for piece in (block[:700], block[700:1000], block[1100:]):
        history.add(piece)
    held = history.between(0, 99)
    assert np.array_equal(held.time, np.delete(block.time, np.s_[1000:1100])[-1024:])
    series = chart_series(held, step_s=0.5)
    (quantity,) = series["quantities"]
    assert len(series["time"]) < 100
    assert max(filter(None, quantity["sensors"][1])) == 50
    assert series["time"][quantity["value"].index(None)] == block.time[999]
    assert [span[2] for span in quantity["statuses"]] == ["ok", "ok", "degraded", "ok"]


def test_small_gaps_do_not_flood_the_log():
    items = rig_items(0.2)
    overview = Overview(["rig"], 1)
    overview.write(items + [gap_event(items[0].board, 1e9 + 1, 1, 2, "overrun", "busy")] * 300)
    assert overview.snapshots()[0].events[0].text == "600 samples lost: busy"


@pytest.mark.parametrize(("boards", "height"), [(1, 22), (16, 22), (16, 5), (3, 60)])
def test_the_terminal_view_fits_and_shows_the_chosen_sensor(boards, height):
    overview = Overview([str(n) for n in range(boards)], 40)
    for n in range(boards):
        overview.write(rig_items(0.3, port=str(n), sensors=["a", "b", f"温度{n}"]))
    chosen = (boards - 1, 0, 2)
    lines = screen.draw(overview.snapshots(), overview.between, chosen, 80, height)
    assert len(lines) <= height
    (line,) = [line.plain for line in lines if line.plain.startswith("›")]
    assert line.startswith(f"› 温度{boards - 1} ")
    assert "● ok" in line
    assert cell_len(line) == 80
