"""Logs as people and spreadsheets write them."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from scipy.io import savemat

from robustcoord_ros.errors import InputError
from robustcoord_ros.reading.files.log import read_log


def read(tmp_path, text, columns=None, **options):
    path = tmp_path / "log.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_log(path, columns, **options)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("0,1,2\n0.5,-1.5,3e0\n", None),
        ("# a motor\n\n7  1 2\n7.5 -1.5   3", None),
        ("\ufeffTime (s),Angle [rad],note,Voltage\r\n0,2,a,1\r\n.5,3,b,−1.5\r\n,,,\r\n", None),
        ("t_ms;u;y;\n100;1;2;\n600;-1,5;3,0;\n", None),
        ('time,input,output\n0,1,2\n"0,5","-1,5",3\n', None),
        ("micros\tpwm\tposition\n0\t1\t2\n500000\t-1.5\t3\n".encode("utf-16"), None),
        ("Zeit/µs;T °C;Q\n0;2;1\n500000;3;-1,5\n".encode("latin-1"), ["zeit", "Q", "2"]),
        ("9,2,1,0\n9,3,-1.5,0.5\n", ["4", "3", "2"]),
        ("Motor log\nrate;2\n\ntime [ms];u;y\n0;1;2\n500;-1,5;3\n", None),
        ("sep=;\nTime;Voltage;Angle\nms;V;rad\n0;1;2\n500;-1,5;3\n", None),
        ("time (ms) u (V) y (rad)\n0 1 2\n500 -1.5 3\n", None),
        (",timeMs,u,y,note\n0,0,1,2,\n1,500,-1.5,3,\n", None),
        ("# t_ms y u\n0 2 1\n500 3 -1.5\n", None),
        ("# t_ms,volts,rad\n0,1,2\n500,-1.5,3\n", None),
        ("# my first (test)\n0 1 2\n0.5 -1.5 3\n", None),
        ("%time,a,b\n0,1,2\n0.5,-1.5,3\n", ["time", "a", "b"]),
        ("t;u;y\n1.000;1.000;2.000\n1.500;-1.500;3.000\n", None),
        ("t;Stellgröße;y\n0;1;2\n0,5;-1,5;3\n".encode("latin-1"), ["t", "Stellgröße", "y"]),
    ],
)
def test_dialects(tmp_path, text, columns):
    record = read(tmp_path, text, columns)
    assert record.time == pytest.approx([0, 0.5])
    assert (record.u.tolist(), record.y.tolist()) == ([1, -1.5], [2, 3])


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        ("\n# nothing\n", None, "log.csv: is empty"),
        (b"\x89PNG\0\0", None, "is not text"),
        ("t,u,y\n", None, "holds no row of numbers"),
        ("t,u,y\n0,1,2\n", None, "fewer than two rows"),
        ("t,u,y\n0,1,2\n1,1,\n", None, "fewer than two rows"),
        ("y\n1\n2\n", None, ":1: expected columns of time, input and output"),
        ("u,y\n1,2\n2,3\n", None, ":1: cannot tell which column is the time (if there is none"),
        ("a,b,c\n0,1,2\n", None, ":1: cannot tell which column is the input; its columns are a, b"),
        ("t,u,angle,speed\n0,1,2,3\n", None, "which column is the output"),
        ("t,u,y\n0,1,2\n", ["t", "volts", "y"], "which column is the input"),
        ("t,u,y\n0,1,2\n", ["t", "2", "u"], "different columns"),
        ("0,1,2,3\n1,1,2,3\n", None, ":1: has no header"),
        ("t,u,y\n0,1,2\n\n1,1\n", None, ":4: expected 3 values, found 2"),
        ("t,u,y\n0,1,2\n0,5,1,2\n", None, ":3: expected 3 values, found 4; with decimal commas"),
        ("t,u,y\n0,1,2\n1,nan,2\n", None, ":3: input: expected a number, found 'nan'"),
        ("t,u,y\n0,1,2\n1,1,1e999\n", None, ":3: output: expected a number"),
        ("t;u;y\n0,5;1;2\n1;1;1.000\n", None, ":3: line 3 has a point in a number and line 2 a"),
        (
            "t,u,y\n0,1,2\n2,1,2\n1,1,2\n",
            None,
            ":4: time must rise from row to row, but 1 follows 2",
        ),
        ("time (ticks),u,y\n0,1,2\n1,1,2\n", None, "expected a time in s, ms"),
        ("time (10 ms),u,y\n0,1,2\n1,1,2\n", None, "expected a time in s, ms"),
        ("t_ms,u,y\ns,V,rad\n0,1,2\n1,1,2\n", None, "expected a time in s, ms"),
        ("t_µs,u,y é\n0,1,2\n1,1,2\n".encode("cp850"), None, "its unit is unreadable"),
        ("t;u;y\n0;1;987\n1;1;1.012\n", None, ":3: the point in '1.012' may be a decimal mark"),
        ("t,u,y\n0,1,2\n#N/A,1,2\n2,1,2\n", None, ":3: time: expected a number, found '#N/A'"),
        ("Time ms  u V  y rad\n0 1 2\n1 1 2\n", None, ":1: looks like a header"),
        ("t_ms,y,u\n0;1;2\n1;1;2\n", None, ":1: looks like a header"),
        ("# t y knob\n0 1 2\n1 1 2\n", None, "which column is the input"),
    ],
)
def test_errors_name_the_line_and_the_cause(tmp_path, text, columns, words):
    with pytest.raises(InputError) as error:
        read(tmp_path, text, columns)
    assert words in str(error.value)


def test_numpy_and_matlab_logs(tmp_path):
    np.save(tmp_path / "log.npy", [[7, 1, 2], [7.5, -1.5, 3]])
    vectors = {"y": [2, 3], "t_ms": [0, 500], "u": [[1], [-1.5]], "gain": 4}
    savemat(tmp_path / "log.mat", vectors)
    np.savez(tmp_path / "log.npz", **vectors)
    for name in "log.npy", "log.mat", "log.npz":
        record = read_log(tmp_path / name)
        assert record.time == pytest.approx([0, 0.5])
        assert (record.u.tolist(), record.y.tolist()) == ([1, -1.5], [2, 3])
    with pytest.raises(InputError, match=r"vectors of one length, .* gain is 1 × 1"):
        read_log(tmp_path / "log.mat", ["t_ms", "gain", "y"])


def motor(count=300):
    """Every 20 ms: the input, and an angle that makes several turns each way."""
    u = np.repeat(np.resize([0, 3, 6, 6, -2, -6, -6, 0, 4, -5], count // 30), 30)
    speed, angle, y = 0.0, 0.0, []
    for volts in u:
        y.append(round(angle, 3))
        speed += 0.15 * (4 * volts - speed)
        angle += 0.02 * speed
    return u, np.array(y)


U, Y = motor()
TIME = 0.02 * np.arange(len(U))
BEFORE_MIDNIGHT = datetime(2025, 12, 31, 23, 59, 57)


def lines(form, y=Y):
    """A line for each sample. `form` is a format, or a function that gives one for row k."""
    return "".join(
        (form(k) if callable(form) else form).format(
            s=0.02 * k,
            ms=730 + 20 * k,
            u=U[k],
            y=y[k],
            at=BEFORE_MIDNIGHT + timedelta(milliseconds=20 * k),
        )
        + "\n"
        for k in range(len(U))
    )


def zoned(k):
    """The clocks go back by an hour in the middle."""
    at = BEFORE_MIDNIGHT.replace(tzinfo=timezone.utc) + timedelta(milliseconds=20 * k)
    return at.astimezone(timezone(timedelta(hours=2 - (k > 99)))).isoformat() + ",{u},{y}"


PLAIN = "millis,u,y\n" + lines("{ms},{u},{y:.3f}")
LABELLED = lines("millis:{ms},u:{u},y:{y:.3f}")
FORMS = {
    "midnight": ("time,u,y\n" + lines("{at:%H:%M:%S.%f},{u},{y}"), "a clock"),
    "new year": ("when,u,y\n" + lines("{at:%Y-%m-%d %H:%M:%S.%f},{u},{y}"), "when, a clock"),
    "no header": (lines("{at:%Y-%m-%dT%H:%M:%S.%f}Z {u} {y}"), "column 1, a clock"),
    "spaces": ("time u y\n" + lines("{at:%Y-%m-%d %H:%M:%S.%f} {u} {y}"), "a clock"),
    "date apart": ("Date;Time;u;y\n" + lines("{at:%d.%m.%Y;%H:%M:%S,%f};{u};{y}"), "Time, a"),
    "12 hours": ("time,u,y\n" + lines("{at:%m/%d/%Y %I:%M:%S.%f %p},{u},{y}"), "a clock"),
    "minutes": ("time,u,y\n" + lines("{at:%M:%S.%f},{u},{y}"), "a clock"),
    "zones": ("time,u,y\n" + lines(zoned), "a clock"),
    "whole seconds": ("time,u,y\n" + lines("{at:%H:%M:%S},{u},{y}"), "spaced evenly"),
    "coarse": ("time,u,y\n" + lines(lambda k: f"{(k + 2) // 5 / 10},{{u}},{{y}}"), "spaced evenly"),
    "rollover": (
        "micros,u,y\n" + lines(lambda k: f"{20_000 * (k - 99) % 2**32},{{u}},{{y}}"),
        "micros in us",
    ),
    **{
        f"epoch in {unit}": (
            "stamp,u,y\n" + lines(lambda k, n=n: f"{(1.7e9 + 0.02 * k) * n:.2f},{{u}},{{y}}"),
            f"It is read in {unit},",
        )
        for unit, n in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9))
    },
    "monitor": (
        "23:59:56.100 -> ready\n23:59:56.100 -> time,u,y\n"
        + lines("{at:%H:%M:%S.%f} -> {ms},{u},{y}"),
        "read in ms, since that agrees with the monitor",
    ),
    "monitor alone": (lines("[{at:%Y-%m-%d %H:%M:%S.%f}] {u} {y}"), "the monitor's clock"),
    "plotter": ("Kp=2\n3,y:0.1\n" + LABELLED + "millis:67", "Lines 1 to 2"),
    "labels and units": (lines("t = {ms} ms  motor pwm = {u}\tangle: {y} rad"), "motor pwm"),
    "json": (lines('{{"t_ms": {ms}, "u": {u}, "y": {y}}}'), "t_ms in ms"),
    "dashes": ("t,u,y\n-,-,-\n" + lines("{s:.2f},{u},{y}"), "states no unit"),
    "some dashes": ("t,u,y\nms,PWM,-\n---,---,---\n" + lines("{ms},{u},{y}"), "t in ms"),
    "first line cut": ("3,0.1\n" + lines("{s:.2f},{u},{y}"), "Line 1 "),
    "stale line": ("3,0.1\n" + PLAIN, "Line 1 "),
    "last line cut": (PLAIN + "6730,-5\n", "Line 302 "),
    "last number cut": (PLAIN + "6730,-5,1.", "Line 302 "),
    "last cell cut": (PLAIN + "6730,-5,\n", "Line 302 "),
    "remarks": (PLAIN + "67\nDone in 6 s\nmean,1,2\n", "Lines 302 to 304"),
    "repeated stamp": (PLAIN.replace("\n770,", "\n770,9,0.000\n770,"), "1 row, from"),
    "every row twice": ("millis,u,y\n" + lines("{ms},{u},{y}\n{ms},{u},{y}"), "300 rows"),
    "rate": ("u,y,fs\n" + lines(lambda k: "{u},{y}," + "50" * (k == 0)), "by fs in Hz"),
}


def said(record):
    return " ".join([record.signals, *record.notes])


def assert_is_the_motor(record):
    assert record.time == pytest.approx(TIME, abs=1e-6)
    assert record.u_time == pytest.approx(TIME, abs=1e-6)
    assert (record.u.tolist(), record.y.tolist()) == (U.tolist(), Y.tolist())


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_same_record_and_say_how(tmp_path, form):
    text, words = FORMS[form]
    record = read(tmp_path, text)
    assert_is_the_motor(record)
    assert words in said(record)


@pytest.mark.parametrize("text", [PLAIN, PLAIN.rstrip(), LABELLED], ids=range(3))
def test_a_whole_log_needs_no_note(tmp_path, text):
    record = read(tmp_path, text)
    assert_is_the_motor(record)
    assert (record.time_unit, record.notes) == ("ms", ())


@pytest.mark.parametrize(
    ("form", "damage"),
    [
        (form, damage)
        for form in FORMS
        for damage in ("cut", "word", "restart")
        if (form, damage) not in [("rate", "restart")]
    ],
)
def test_damage_in_the_middle_is_an_error_with_its_line(tmp_path, form, damage):
    rows = FORMS[form][0].split("\n")
    rows[280] = {"cut": rows[280][:1], "word": "overheated", "restart": rows[160]}[damage]
    with pytest.raises(InputError, match=r"log\.csv:281: "):
        read(tmp_path, "\n".join(rows))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN.replace("\n2730,6,", "\n2730,,"), ":102: input: expected a number, found an empty"),
        (LABELLED.replace("2730,u:6", "2730"), ":101: input: expected a number, found an empty"),
        (LABELLED.replace("2730,u:6", "2730,u:ovf"), ":101: input: expected a number, found 'ovf'"),
        (PLAIN + 11 * "error\n", ":302: expected 3 values"),
        ("time,u,y\n" + lines("1.77E+18,{u},{y}"), ":3: the time repeats"),
        ("time,u,y\n" + lines("{at:%H:%M},{u},{y}"), ":2: time: expected a number"),
        ("time,u,y\n" + lines("2025-02-30 {at:%H:%M:%S.%f},{u},{y}"), ":2: time: expected a time"),
        ("time,u,y\n" + lines("{s},{u},"), ":1: the column of the output is empty"),
    ],
    ids=range(8),
)
def test_damage_that_is_not_a_form(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_interleaved_topics_keep_their_own_times(tmp_path):
    def form(k):
        return "{s:.3f},{y}," + (f"\n{0.02 * k + 0.003:.3f},,{{u}}" if k % 30 == 0 else "")

    record = read(tmp_path, "__time,/wheel/position,/wheel/cmd_vel/data\n" + lines(form))
    assert (record.y.tolist(), record.u.tolist()) == (Y[1:].tolist(), U[::30].tolist())
    assert record.u_time == pytest.approx(TIME[::30] - 0.017)
    assert "before the first input: 1 reading" in said(record)


def test_a_long_gap_is_said(tmp_path):
    record = read(tmp_path, PLAIN + "9710,0,0.000\n")
    assert "no reading for 3 s after" in said(record)


def test_period_stands_in_for_a_time_column(tmp_path):
    for header in "pwm,angle\n", "":
        assert_is_the_motor(read(tmp_path, header + lines("{u},{y}"), period=0.02))
    assert read(tmp_path, PLAIN, ["u", "y"], period=1).time[1] == 1
    assert_is_the_motor(read(tmp_path, PLAIN, ["u", "y"]))
    with pytest.raises(InputError, match="--period: is for a log without times"):
        read(tmp_path, PLAIN, period=0.02)
    with pytest.raises(InputError, match="--time-unit: is for times that are plain numbers"):
        read(tmp_path, FORMS["midnight"][0], time_unit="ms")


@pytest.mark.parametrize(
    ("header", "start", "step", "lowest", "in_seconds"),
    [
        ("time,pwm,temperature", 40, 1, 21, True),
        ("time,Q,T", 0, 2, 0, True),
        ("time,pwm,temperature", 0, 10, 21, True),
        ("time,pwm,temperature", 1.7e9, 30, 21, True),
        ("t,u,y", 0, 1.01, 21, True),
        ("time,pwm,temperature", 0, 1000, 21, False),
        ("time,pwm,temperature", 730, 20, 21, False),
        ("time,pwm,angle", 730, 20, 0, False),
        ("time,pwm,speed", 0, 1, 21, False),
        ("t,u,y", 0, 1, 0, False),
        ("t,u,y", 730, 2, 21, False),
        ("t,u,y", 1.7e9, 20_000, 0, False),  # microseconds since a reset, and no date
        ("t,u,y", 1.7e12, 2e7, 0, False),
    ],
)
def test_an_unstated_unit_is_evident_or_asked_for(
    tmp_path, header, start, step, lowest, in_seconds
):
    text = header + "".join(f"\n{start + step * k},{k // 9},{lowest + k}" for k in range(200))
    if in_seconds:
        record = read(tmp_path, text)
        assert record.time[1] == pytest.approx(step) and "It is read in s" in said(record)
    else:
        with pytest.raises(InputError, match=r"states no unit, .* give --time-unit"):
            read(tmp_path, text)
    assert read(tmp_path, text, time_unit="us").time[1] == pytest.approx(1e-6 * step)


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("time,speed_setpoint,pwm,rpm", "pwm rpm"),
        ("time,targetAngle,motorPwm,measuredAngle", "motorPwm measuredAngle"),
        ("time,y_ref,u,y,y_error", "u y"),
        ("time,speed_cmd,speed (1/min)", "speed_cmd speed (1/min)"),
        ("time,voltage,angle,velocity", "voltage angle"),
        ("time,battery_voltage,effort,ambient_temp,heater_temp", "effort heater_temp"),
        ("time,voltage_supply,temperature_room", "voltage_supply temperature_room"),
        ("T,U,Y", "U Y"),
        ("Time,T1,T2,Q1=0,Q2", "Q2 T2"),
        ("time,t1,t2,q1=0,q2=50", "q2 t2"),
        ("Time,Heater 1,Heater 2,Temperature 2,Temperature 1,SP 1", "Heater 1 Temperature 1"),
        ("time,pwm,angle=0,speed", "pwm speed"),
        ("time,pwm,speed_setpoint", None),
        ("time,pwm,speed_sp,knob", None),
        ("# t,u,setpoint", None),
        ("time,Setpoint,Input,Output", None),
        ("time,Q,T1,T2", None),
        ("time,u1,u2,y", None),
    ],
)
def test_columns_are_chosen_by_name_or_listed(tmp_path, header, chosen):
    """A column that is written `name=5` is constant."""
    names, _, constants = zip(*(name.partition("=") for name in header.split(",")), strict=True)
    rows = [",".join(constant or str(k / 10) for constant in constants) for k in range(9)]
    text = "\n".join([",".join(names), *rows])
    if chosen:
        assert "{input} {output}".format(**read(tmp_path, text).columns) == chosen
    else:
        with pytest.raises(InputError, match=f"cannot tell .* and {names[-1]}. Choose with"):
            read(tmp_path, text)


def test_a_second_heater_is_said_and_a_name_s_start_finds_no_setpoint(tmp_path):
    text = "time,Q1,Q2,T1,T2\n" + lines("{s},{u},{u},{y},{y}")
    assert "Other inputs are left out: Q2" in said(read(tmp_path, text))
    text = "time,u,speed_setpoint,speed_now\n" + lines("{s},{u},0,{y}")
    assert_is_the_motor(read(tmp_path, text, ["time", "u", "speed"]))


@pytest.mark.parametrize(
    ("turn", "low", "digits"),
    [(2 * np.pi, 0, 3), (2 * np.pi, -np.pi, 2), (360, -180, 1), (4096, 0, 0), (2000, 0, 0)],
)
def test_wrapped_angles_are_unwrapped(tmp_path, turn, low, digits):
    angle = (Y * turn / (2 * np.pi)).round(digits)
    text = "t,u,angle\n" + lines("{s},{u},{y}", ((angle - low) % turn + low).round(digits))
    record = read(tmp_path, text)
    assert record.y == pytest.approx(angle, abs=10**-digits)
    assert f"a turn of {turn:.10g}" in said(record)
    assert np.ptp(read(tmp_path, text, wrap=0).y) <= turn
    with pytest.raises(InputError, match="--wrap: the output spans"):
        read(tmp_path, text, wrap=turn / 2)


def test_a_counter_that_overflows_is_unwrapped(tmp_path):
    counts = (300 * Y).round() - 900
    record = read(tmp_path, "t,u,counts\n" + lines("{s},{u},{y}", counts % 2**16))
    assert (record.y - 2**16).tolist() == counts.tolist()


@pytest.mark.parametrize(
    "y",
    [
        np.where(U > 0, 5, 0) + np.random.default_rng(0).normal(0, 0.02, len(U)),
        np.convolve(np.where(U > 0, 360, 0), [0.8, 0.16, 0.04])[: len(U)],
        np.random.default_rng(0).uniform(0, 360, len(U)),
        np.where(np.arange(len(U)) == 99, 999, Y),
    ],
    ids=["square wave", "fast machine", "noise", "spike"],
)
def test_other_jumps_are_no_wraps(tmp_path, y):
    assert read(tmp_path, "t,u,y\n" + lines("{s},{u},{y}", y)).y.tolist() == y.tolist()


def test_matlab_logs_with_rows_and_other_variables(tmp_path):
    path = tmp_path / "log.mat"
    for variables in (
        {"data": [TIME, U, Y]},
        {"data": np.transpose([TIME, U, Y]), "gain": 4, "remark": "a motor"},
        {"pwm": U, "angle": Y, "angle_ref": 0 * Y, "fs": 50, "remark": "a motor"},
    ):
        savemat(path, variables)
        assert_is_the_motor(read_log(path))
    savemat(path, {"data": [TIME, U, np.where(U == 6, np.nan, Y)]})
    with pytest.raises(InputError, match="column 61: output: expected a finite number"):
        read_log(path)
