# SPDX-License-Identifier: GPL-2.0-or-later
"""Run the test_* functions of a file, and print TAP.

MCDATA_CASES     WORD,WORD: run only the cases with one of these in their name
MCDATA_SAMPLE    if set, run each function with one combination of arguments
MCDATA_PATIENCE  seconds to wait for what should happen at once
"""

import contextlib
import errno
import itertools
import os
import signal
import sys
import time

TOP = os.path.realpath(__file__).rsplit("/", 4)[0]
HELPERS = f"{TOP}/build/selftests"
PATIENCE = int(os.environ.get("MCDATA_PATIENCE", 30))
CASE_LIMIT = 10 * PATIENCE

_cleanup = contextlib.ExitStack()


class Skip(Exception):
    """The case cannot run here."""


def defer(function, *args):
    """Call this when the case ends, last first."""
    _cleanup.callback(function, *args)


def cases(*axes):
    """Run the function once for each combination of arguments."""
    def mark(function):
        function.cases = list(itertools.product(*axes))
        return function
    return mark


def note(text):
    for line in str(text).splitlines():
        print("#", line, flush=True)


def _show(value):
    text = value.hex() if isinstance(value, bytes) else repr(value)
    return text if len(text) < 600 else f"{text[:600]}... ({len(value)})"


def eq(got, want, what=""):
    if got != want:
        raise AssertionError(f"{what}\n got {_show(got)}\nwant {_show(want)}")


def has(got, **want):
    """The dictionary has at least these items."""
    eq({key: got.get(key) for key in want}, want)


def until(condition, what="the condition", patience=PATIENCE):
    """Wait for condition() to be true, and return its value."""
    deadline, pause = time.monotonic() + patience, 0.002
    while True:
        late = time.monotonic() > deadline
        value = condition()
        if value:
            return value
        assert not late, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(2 * pause, 0.1)


def settles(read, want):
    """Wait for read() to return this."""
    with contextlib.suppress(AssertionError):
        until(lambda: read() == want)
        return
    eq(read(), want)


@contextlib.contextmanager
def refused(code, words=None):
    """The block fails with this errno, and with these words in the text."""
    try:
        yield
    except OSError as error:
        eq(errno.errorcode[error.errno], errno.errorcode[code], error.strerror)
        if words is not None:
            assert error.strerror, "the error has no text"
            assert words.lower() in error.strerror.lower(), error.strerror
    else:
        raise AssertionError(f"no {errno.errorcode[code]}")


def run(*command, stdin=None):
    """The output of a command that must succeed."""
    import subprocess

    done = subprocess.run(command, input=stdin, text=True, capture_output=True)
    assert not done.returncode, \
        f"{command} gave {done.returncode}\n{done.stdout}{done.stderr}"
    return done.stdout


def in_child(function):
    """Run it in a process of its own, which may give up privileges."""
    pid = os.fork()
    if not pid:
        _cleanup.pop_all()
        try:
            function()
        except BaseException as error:
            _report(error)
            os._exit(1)
        os._exit(0)
    eq(os.waitpid(pid, 0)[1], 0, "status of the child")


def read(path):
    with open(path, "rb", buffering=0) as file:
        return file.read().decode()


def write(path, value):
    fd = os.open(path, os.O_WRONLY)
    try:
        os.write(fd, str(value).encode())
    finally:
        os.close(fd)


def modprobe(*names):
    for name in names:
        if not os.path.exists(f"/sys/module/{name}"):
            run("modprobe", name)


def need_module(*names):
    """For what not every kernel has."""
    try:
        run("modprobe", "-a", *names)
    except AssertionError:
        raise Skip(f"needs {' and '.join(names)}") from None


def vectors(name):
    import json

    path = f"{os.environ.get('MCDATA_SHARED')}/vectors/{name}.json"
    if not os.path.exists(path):
        raise Skip(f"no vectors/{name}.json in $MCDATA_SHARED")
    return json.loads(read(path))


def time_limit(seconds):
    """Give the running case this long from now."""
    signal.alarm(seconds)


def _out_of_time(*_):
    raise AssertionError("the case ran out of time")


def _report(error):
    step = error.__traceback__
    while step := step.tb_next:
        code = step.tb_frame.f_code
        note(f"{os.path.basename(code.co_filename)}:{step.tb_lineno} "
             f"{code.co_name}")
    note(f"{type(error).__name__}: {error}")


def _run_case(number, name, function, args):
    verdict, start = f"ok {number} {name}", time.monotonic()
    time_limit(CASE_LIMIT)
    try:
        with _cleanup:
            function(*args)
    except Skip as reason:
        verdict += f" # SKIP {reason}"
    except Exception as error:
        _report(error)
        verdict = f"not {verdict}"
    time_limit(0)
    if time.monotonic() - start > 3:
        note(f"{name} took {time.monotonic() - start:.0f} s")
    print(verdict, flush=True)
    return not verdict.startswith("not")


def _combinations(name, function):
    every = getattr(function, "cases", [()])
    if not os.environ.get("MCDATA_SAMPLE"):
        return every
    return [every[sum(name.encode()) % len(every)]]


def main():
    words = os.environ.get("MCDATA_CASES", "").split(",")
    plan = [(" ".join([name[5:], *map(str, args)]), function, args)
            for name, function in vars(sys.modules["__main__"]).items()
            if name.startswith("test_")
            for args in _combinations(name, function)]
    plan = [case for case in plan if any(word in case[0] for word in words)]
    print("TAP version 13")
    if not plan or os.geteuid():
        print("1..0 # SKIP", "needs root" if plan else "no such case")
        sys.exit(4)

    signal.signal(signal.SIGALRM, _out_of_time)
    modprobe("mcdata", "tun")
    print(f"1..{len(plan)}")
    results = [_run_case(number, *case) for number, case in enumerate(plan, 1)]
    sys.exit(not all(results))
