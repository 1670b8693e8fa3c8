"""What every verb has in common: help, JSON, errors and signals."""

import os
import signal
import subprocess
import sys
import textwrap
import time

import psutil
import pytest
from support.command_line import command

from hyperrx.cli import VERBS, main


def program(verb_body):
    """The command line in a process of its own, with `verb_body` as the work of `info`."""
    source = "import sys\nfrom hyperrx.cli import info, main\ndef run(args):\n"
    source += textwrap.indent(textwrap.dedent(verb_body), "    ")
    source += "\ninfo.run = run\nsys.exit(main(['info', 'x', '--json']))"
    return subprocess.Popen([sys.executable, "-c", source], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_help_imports_nothing_heavy():
    source = f"""
        import sys
        from hyperrx.cli import make_parser
        assert all(make_parser(verb).format_help() for verb in {list(VERBS)})
        print(sorted({{"numpy", "numba", "amaranth", "matplotlib", "scipy"}} & set(sys.modules)))
    """
    assert subprocess.check_output([sys.executable, "-c", textwrap.dedent(source)], text=True).strip() == "[]"


#: These verbs take no detector, and so no settings file.
NO_DETECTOR = ("scene", "bad-elements", "objects")


@pytest.mark.parametrize("verb", VERBS)
def test_each_verb_has_help_with_json(verb, capsys):
    with pytest.raises(SystemExit) as stop:
        main([verb, "--help"])
    text = capsys.readouterr().out
    assert stop.value.code == 0 and "--json" in text and ("--config" in text or verb in NO_DETECTOR)


def test_the_package_runs_as_a_module(tmp_path):
    assert "simulate" in subprocess.check_output([sys.executable, "-m", "hyperrx"], text=True, cwd=tmp_path)


def test_json_is_alone_on_standard_output_and_has_no_nan():
    process = program("""
        import os
        print("from a library")
        os.system("echo from a child")
        return {"auc": float("nan"), "mismatches": 3}
    """)
    out, err = process.communicate()
    assert "".join(out.split()) == '{"auc":null,"mismatches":3}'
    assert process.returncode == 1 and "from a library" in err and "from a child" in err and "3 scores differ" in err


def test_errors_are_one_line(folder, capsys):
    assert main(["detect", "absent.mat"]) == 1
    printed = capsys.readouterr()
    assert printed.out == "" and printed.err.count("\n") == 1 and "absent.mat" in printed.err
    assert "--frobnicate" in command(capsys, "detect", "cube.mat", "--frobnicate", status=2)["error"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_file_and_no_process(folder, number):
    process = program("""
        import subprocess
        from hyperrx.files.atomic import atomic_path
        with atomic_path("scores.npy") as path:
            path.write_text("half")
            subprocess.run(["sh", "-c", "sleep 600 & echo $! >&2; wait"])
    """)
    grandchild = psutil.Process(int(process.stderr.readline()))
    process.send_signal(number)
    _, err = process.communicate(timeout=60)  # the pipe closes only when all who hold it have gone
    assert (process.returncode, err) == (128 + number, "hyperrx: interrupted\n")
    assert os.listdir() == ["cube.mat"]
    try:
        assert grandchild.status() in (psutil.STATUS_ZOMBIE, psutil.STATUS_DEAD) or grandchild.wait(10) is None
    except psutil.NoSuchProcess:
        assert not grandchild.is_running()


@pytest.mark.parametrize("swallow", ["continue", "raise OSError('the file is damaged')", "return {}"])
def test_a_library_cannot_swallow_a_signal(swallow):
    process = program(f"""
        import time
        for attempt in range(2):
            try:
                print("working" * (not attempt), end="\\n" * (not attempt), file=sys.stderr, flush=True)
                time.sleep(600)
            except BaseException:
                {swallow}
    """)
    process.stderr.readline()
    process.terminate()
    assert process.communicate(timeout=60)[1] == "hyperrx: interrupted\n" and process.returncode == 143


def test_a_second_signal_lets_a_short_clean_up_finish():
    process = program("""
        import os, signal, time
        try:
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(600)
        finally:
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(0.3)
            print("cleaned", file=sys.stderr)
    """)
    assert process.communicate(timeout=60)[1] == "cleaned\nhyperrx: interrupted\n"


def test_a_second_signal_ends_a_process_that_is_stuck_in_c():
    """The library holds Python's lock, and no signal makes it return. Its child must go too, to close the pipe."""
    process = program("""
        import ctypes, subprocess
        subprocess.Popen(["sleep", "600"])
        library, mutex = ctypes.PyDLL(None), ctypes.create_string_buffer(256)
        library.pthread_mutex_init(mutex, None), library.pthread_mutex_lock(mutex)
        print("stuck", file=sys.stderr, flush=True)
        library.pthread_mutex_lock(mutex)
    """)
    process.stderr.readline()
    while psutil.Process(process.pid).status() != psutil.STATUS_SLEEPING:
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    process.send_signal(signal.SIGTERM)
    assert "killed as it did not stop" in process.communicate(timeout=60)[1] and process.returncode == -signal.SIGKILL
