"""C code with static and heap state, and code that crashes."""

import ctypes
import gzip
import json
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import fswsim
from fswsim.cli.missions import show_wiring
from fswsim.testing import Bench
from scheduler import Message, Module, field, param, reads, writes
from scheduler.declare.layout import layout_of
from scheduler.links.elf import Elf
from scheduler.links.header import c_header
from tests.conftest import ROOT
from tests.toys import Cart, Echo, Push, Ramp, Sample, mission

STEP = """void Ramp_step(Ramp *s, double t, double dt) {{
    {}; FSWSIM_PUBLISH(s->out);
}}"""
COUNTING = "static double n; s->out.value = n += s->slope"
HEAP = """static double *n; static Ramp *kept;
    if (!n) n = calloc(1, 8), kept = s;
    s->out.value = *n += kept->slope + rand() % 2"""


@pytest.fixture(autouse=True)
def scratch(monkeypatch, tmp_path_factory):
    """A process that is killed leaves its copies behind."""
    monkeypatch.setenv("TMPDIR", str(tmp_path_factory.getbasetemp()))


def cc(folder, name, code, *flags, compiler="cc"):
    (folder / f"{name}.c").write_text(code)
    command = compiler, "-shared", "-fPIC", "-o", f"lib{name}.so", f"{name}.c", *flags
    subprocess.run(command, cwd=folder, check=True)
    return str(folder / f"lib{name}.so")


def ramp(folder, body, *flags, before="", **options):
    includes = "".join(f"#include <{name}.h>\n" for name in ("math", "signal", "stdlib", "time"))
    code = includes + c_header([layout_of(Ramp)]) + before + STEP.format(body)
    return cc(folder, "ramp", code, *flags, **options)


def counter(library, **sections):
    return fswsim.Mission(mission(ramp=(Ramp, {"library": library}), **sections))


def count(flight):
    flight.finish()
    return flight["ramp"].value


def check_apart(library):
    paused, bench = counter(library).start(), Bench(Ramp, library=library)
    paused.advance("0.5 s")
    assert bench.step().out.value == 1
    assert [count(f) for f in (counter(library).start(), paused.fork(), paused)] == [11] * 3
    assert bench.step().out.value == 2


def test_each_flight_has_its_own_statics_and_the_latest_build(tmp_path):
    library = ramp(tmp_path, COUNTING)
    check_apart(library)
    paused = counter(library).start()
    ramp(tmp_path, COUNTING + " * 100")
    assert (count(counter(library).start()), count(paused)) == (1100, 11)


def test_so_it_is_with_the_inline_statics_of_cpp(tmp_path):
    before = "inline int next() { static int n; return ++n; }"
    check_apart(ramp(tmp_path, "s->out.value = next()", before=before, compiler="c++"))


@pytest.mark.parametrize(
    ("own", "linking"),
    [
        ((), ("-Llib", "-la", "-Wl,-rpath,$ORIGIN/lib")),
        (("-Wl,-soname,liba.so,--default-symver",), ("-Llib", "-la", "-Wl,-rpath,{}/lib")),
        ((), ("lib/liba.so",)),
    ],
)
def test_so_it_is_with_the_libraries_that_it_links_against(tmp_path, own, linking):
    (tmp_path / "lib").mkdir()
    cc(tmp_path / "lib", "a", "int n; int next(void) { return ++n; }", *own)
    flags = (flag.format(tmp_path) for flag in linking)
    check_apart(ramp(tmp_path, "int next(void); s->out.value = next()", *flags))


def test_rand_gives_the_c_librarys_own_sequence(tmp_path):
    bench = Bench(Ramp, library=ramp(tmp_path, "if (t == 0.1) srand(5); s->out.value = rand()"))
    libc = ctypes.CDLL(None)
    for seed in (1, 5):
        libc.srand(seed)
        assert bench.step().out.value == libc.rand()


def test_two_modules_of_a_type_are_two_computers(tmp_path):
    code = c_header([layout_of(Ramp), layout_of(Echo)]) + "static int n;"
    code += STEP.format("s->out.value = ++n")
    code += STEP.format("s->out.value = n").replace("Ramp", "Echo")
    keys = {"library": cc(tmp_path, "both", code)}
    echo = Echo, keys | {"inputs": {"source": "spare"}}
    loaded = fswsim.Mission(mission(ramp=(Ramp, keys), spare=(Ramp, keys), echo=echo))
    show_wiring(loaded)  # `fswsim check` must keep a shared copy until the last module
    flight = loaded.start()
    assert (count(flight), flight["spare"].value, flight["echo"].value) == (11, 11, 11)


def test_a_name_with_a_tilde_is_a_file_like_any_other():
    with pytest.raises(fswsim.InputError, match=r"there is no file '.*/~old\.so'"):
        Bench(Ramp, library="~old.so").step()


def test_a_served_module_runs_its_library(tmp_path, monkeypatch):
    ramp(tmp_path, "if (t > 0.25) abort(); s->out.value = 7")
    (tmp_path / "served.toml").write_text("""
        format = 1
        duration = "1 s"
        tasks.main.rate = "10 Hz"
        modules.ramp = { type = "tests.toys.Ramp", task = "main", library = "libramp.so" }
    """)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    link = {"modules": ["ramp"], "launch": ["fswsim", "serve", str(tmp_path / "served.toml")]}
    with pytest.raises(fswsim.SimulationError, match=r"0\.3 s: libramp\.so crashed with SIGABRT"):
        fswsim.Mission(mission(ramp=Ramp, links={"cpu": link})).run(tmp_path / "out")
    assert list(fswsim.open_run(tmp_path / "out")["ramp"].value) == [7, 7, 7]


class Pusher(Module):
    source: Sample = reads()
    out: Push = writes()

    def step(self, t, dt):
        self.out.value = self.source.value / 7


def eventful(library):
    return counter(
        library,
        duration="2 s",
        pusher=(Pusher, {"inputs": {"source": "ramp"}}),
        cart=Cart,
        events={"up": {"when": "ramp.value > 3", "set": {"ramp.slope": 2}}},
        faults={"off": {"at": "0.33 s", "lasting": "1 s", "set": {"ramp.silent_from": 5}}},
    )


def meddle(flight):
    def process():
        yield flight.timeline.timeout(0.123)
        yield flight.timeline.timeout(0.077)
        flight.set("ramp.slope", 1.5)

    flight.timeline.process(process())
    for time, slope in (("0.5 s", 3), ("0.72 s", 4)):
        flight.advance(time)
        flight.set("ramp.slope", slope)
    return flight


@pytest.mark.parametrize("pause", ["0.72 s", "0.9 s", "0.95 s"])
def test_resume_and_fork_are_exact_with_heap_state_and_changes_from_python(tmp_path, pause):
    loaded = eventful(ramp(tmp_path, HEAP))
    whole = meddle(loaded.start(tmp_path / "whole")).finish()
    with meddle(loaded.start(tmp_path / "paused")) as flight:
        if pause != "0.72 s":  # where an instant is still open
            flight.advance(pause)
        fork = flight.fork(tmp_path / "fork")
    with fswsim.resume(tmp_path / "paused") as flight:
        flight.advance("1.5 s")
    for run in (fork.finish(), fswsim.resume(tmp_path / "paused").finish()):
        for topic in ("ramp", "cart", "events"):
            assert run[topic].equals(whole[topic])


def test_a_fork_may_add_what_would_have_happened_already(tmp_path):
    future = {
        "events.late": {"when": "ramp.value > 2", "set": {"ramp.slope": 10}},
        "faults.gap": {"at": "0.85 s", "type": "stuck", "of": "ramp.value"},
    }
    flight = counter(ramp(tmp_path, COUNTING), echo=(Echo, {"inputs": {"source": "ramp"}})).start()
    flight.advance("0.5 s")
    fork = flight.fork(values=future)
    fork.advance("0.7 s")
    assert count(fork.fork()) == count(fork) == 7 + 4 * 10


def paused_in(folder, library):
    with counter(library).start(folder) as flight:
        flight.advance("0.5 s")
    return folder


def test_what_cannot_be_flown_again_is_refused_with_the_cause(tmp_path):
    folder = paused_in(tmp_path / "rebuilt", ramp(tmp_path, COUNTING))
    ramp(tmp_path, COUNTING + " * 2")
    files = {file: file.read_bytes() for file in folder.rglob("*.*")}
    message = r"ramp\.out\.value is 12\.0, not 6\.0; libramp\.so has been rebuilt"
    with pytest.raises(fswsim.InputError, match=message):
        fswsim.resume(folder)
    assert files == {file: file.read_bytes() for file in folder.rglob("*.*")}
    assert "Not restored" in fswsim.resume(folder, inexact=True).finish()["events"].text[0]
    clock = "struct timespec now; clock_gettime(CLOCK_MONOTONIC, &now); s->out.value = now.tv_nsec"
    flight = counter(ramp(tmp_path, clock)).start()
    flight.advance("0.5 s")
    with pytest.raises(fswsim.InputError, match="such as the clock"):
        flight.fork()


@pytest.mark.parametrize("change", [False, True])
def test_a_checkpoint_without_a_journal_is_exact_or_says_that_it_is_not(tmp_path, change):
    events = {"a": {"at": "0.05 s", "set": {"ramp.slope": 3}}}
    events["b"] = {"when": "ramp.value > 20", "set": {"ramp.slope": 5}}
    loaded = counter(ramp(tmp_path, COUNTING), events=events)
    with loaded.start(tmp_path / "run") as flight:
        flight.advance("0.2 s")
        if change:
            flight.set("ramp.slope", 2)
        flight.advance("0.5 s")
    path = tmp_path / "run/checkpoint.json.gz"
    saved = json.loads(gzip.decompress(path.read_bytes()))
    for key in ("journal", "builds", "outside"):
        del saved["state"][key]
    path.write_bytes(gzip.compress(json.dumps(saved).encode()))
    run = fswsim.resume(tmp_path / "run").finish()
    assert run["events"].text.str.startswith("Not restored").any() == change
    assert change or run["ramp"].equals(loaded.run(tmp_path / "whole")["ramp"])


@pytest.mark.parametrize(
    ("body", "flags", "stateless"),
    [
        ("static const double k[] = {1, 2}; s->out.value = sin(t) * k[t > 1]", (), True),
        ("s->out.value = t", ("-s",), False),
        ("static char completed; s->out.value = completed++", (), False),
        ("static int n; s->out.value = n++", ("-Wl,-x",), False),
        ("static int n = 1; s->out.value = n++", (), False),
        ("static _Thread_local int n; s->out.value = n++", (), False),
        ("s->out.value = rand()", (), False),
        ("s->out.value = (long)malloc(8)", (), False),
    ],
)
def test_a_library_counts_as_stateless_only_if_that_is_sure(tmp_path, body, flags, stateless):
    ramp(tmp_path, body, "-O2", "-lm", *flags)
    assert Elf((tmp_path / "libramp.so").read_bytes()).is_stateless() == stateless


def test_a_stateless_library_is_not_flown_again(tmp_path):
    folder = paused_in(tmp_path / "run", ramp(tmp_path, "s->out.value += 1"))
    ramp(tmp_path, "s->out.value += 2")
    run = fswsim.resume(folder).finish()
    assert run["ramp"].value.iloc[-1] == 6 + 5 * 2
    assert list(run["events"].text) == ["libramp.so has been rebuilt since the checkpoint"]


FAULTS = """
static int deep(int n) { volatile char room[200] = {n}; return deep(n + 1) + room[0]; }
static void inner(int how) {
    volatile int zero = 0;
    switch (how) {
    case 1: *(volatile int *)0 = 1; break;
    case 2: zero = how / zero; break;
    case 3: raise(SIGBUS); break;
    case 4: __builtin_trap();
    case 5: assert(zero); break;
    case 6: deep(0); break;
    case 7: exit(9);
    case 8: ((void (*)(void))(long)zero)(); break;
    case 9: { void *a = malloc(2000), *b = malloc(2000); free(a); free(a); free(b); }
    }
}
void crash(void) { inner(1); }
"""


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faulty")
    cc(folder, "a", "int next(void) { static int n; return ++n; }")
    body = "int next(void); s->out.value = next(); if (t > 0.45) inner(s->slope)"
    return ramp(folder, body, "-g", "-w", "-L.", "-la", "-Wl,-rpath,$ORIGIN", before=FAULTS)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        (1, r"SIGSEGV \(a bad memory access\) in inner \(ramp\.c:\d+\), called from Ramp_step "),
        (2, "SIGFPE .* in inner"),
        (3, "SIGBUS .* in inner"),
        (4, "SIGILL .* in inner"),
        (5, "SIGABRT .* in inner"),
        (6, r"SIGSEGV \(a stack overflow\) in deep"),
        (7, r"called exit\(9\) in inner"),
        (8, "SIGSEGV .* in inner"),
    ],
)
def test_a_crash_is_named_and_the_telemetry_is_kept(faulty, tmp_path, how, message):
    loaded = counter(faulty).with_values({"ramp.slope": how})
    with pytest.raises(fswsim.SimulationError, match=f"ramp, at t = 0.5 s: libramp.so .*{message}"):
        loaded.run(tmp_path / "run")
    run = fswsim.open_run(tmp_path / "run")
    assert (run.status, list(run["ramp"].value)) == ("failed", [1, 2, 3, 4, 5])


def test_a_bench_in_a_thread_survives_an_overflow(faulty):
    bench = Bench(Ramp, {"slope": 6}, rate="2 Hz", library=faulty)
    with ThreadPoolExecutor(1) as thread:
        errors = [thread.submit(bench.step).exception() for _ in range(3)]
    assert ["stack overflow" in str(error) for error in errors] == [False, True, True]


def test_a_campaign_keeps_a_crashed_case(faulty, tmp_path):
    vary = {"how": {"key": "ramp.slope", "grid": [1, 0]}}
    loaded = counter(faulty, campaign={"vary": vary, "telemetry": "all"}, record={"*": True})
    campaign = fswsim.run_campaign(loaded, tmp_path / "out", runs=2, workers=1)
    assert list(campaign.results.status) == ["failed", "complete"]
    assert "SIGSEGV" in campaign.results.error.iloc[0]
    folders = sorted(file.parent for file in (tmp_path / "out").rglob("manifest.json"))
    assert [fswsim.open_run(f)["ramp"].value.iloc[-1] for f in folders] == [5, 11]


def mission_file(folder, library):
    keys = f'type = "tests.toys.Ramp", task = "a", library = "{library}"'
    text = f'format = 1\nduration = "1 s"\ntasks.a.rate = "10 Hz"\nmodules.ramp = {{ {keys} }}'
    (folder / "m.toml").write_text(text)
    return "run", folder / "m.toml", "--out", folder / "run", "--no-report"


def python(*arguments, before=()):
    command = *before, sys.executable, *arguments
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)


def test_a_crash_within_the_allocator_does_not_hang(faulty, tmp_path):
    done = python("-m", "fswsim", *mission_file(tmp_path, faulty), "--set", "ramp.slope=9")
    assert done.returncode == 3
    assert "ramp, at t = 0.5 s" in done.stderr


def test_a_crash_elsewhere_ends_the_process_as_ever(faulty):
    script = "import ctypes, fswsim.testing, tests.toys\n"
    script += f"fswsim.testing.Bench(tests.toys.Ramp, library={faulty!r}).step()\n"
    done = python("-X", "faulthandler", "-c", script + "ctypes.string_at(8)")
    assert done.returncode == -signal.SIGSEGV
    assert "Fatal Python error" in done.stderr


@pytest.mark.skipif(not shutil.which("gdb"), reason="gdb is not installed")
def test_gdb_finds_the_symbols_and_the_source(faulty):
    script = "import pathlib, sys; from scheduler.links.copies import Copies; c = Copies()\n"
    script += "c.load(pathlib.Path(sys.argv[1])).crash()"
    # Reading the symbols of all the other libraries would take long.
    commands = "set auto-solib-add off", "run", "sharedlibrary libramp", "frame", "print how"
    gdb = "gdb", "-batch", "-nx", *(f"-ex={command}" for command in commands), "--args"
    done = python("-c", script, faulty, before=gdb)
    assert "case 1: *(volatile int *)0 = 1;" in done.stdout
    assert "$1 = 1" in done.stdout


def test_fields_named_like_macros_compile(tmp_path):
    class Awkward(Message):
        asm: float = field()
        NULL: float = field()
        static_assert: float = field()
        int64_t: int = field()
        M_PI: int = field()

    class Holder(Module):
        NAN: float = param()
        typeof: Awkward = writes()

    for compiler in ("cc", "c++"):
        cc(tmp_path, "a", "#include <math.h>\n" + c_header([layout_of(Holder)]), compiler=compiler)
