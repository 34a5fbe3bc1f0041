import os
import select
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from spacepackets.ccsds.spacepacket import PacketType, SequenceFlags, SpacePacketHeader

import fswsim
from fswsim import client
from tests.conftest import ROOT
from tests.toys import Cart, Echo, Ramp, mission

WAYWARD = Path(__file__).with_name("wayward.py")


def echoing(**link):
    return fswsim.Mission(
        mission(ramp=Ramp, echo=Echo, links={"cpu": {"modules": ["echo"], **link}})
    )


@pytest.fixture
def wayward(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda how, **link: echoing(launch=["python", str(WAYWARD), how], **link)


def assert_stopped(folder):
    with pytest.raises(ProcessLookupError):
        os.kill(int((folder / "pid").read_text()), 0)


def test_our_own_modules_served_remotely_fly_the_same_bit_for_bit(fly, flown):
    ours, remote = flown("agile-slew"), fly(fswsim.load(ROOT / "examples/own_process/served.toml"))
    assert remote.metrics == ours.metrics
    assert all(remote[topic].equals(ours[topic]) for topic in ours.topics)


def test_the_python_client_flies_follows_a_new_gain_and_resumes(fly, tmp_path):
    change = {
        "duration": "20 s",
        "events.stiffen": {"at": "5 s", "set": {"control.kp": "1700 N m"}},
    }
    remote = fswsim.load(ROOT / "examples/own_process/python.toml").with_values(change)
    with remote.start(tmp_path) as flight:
        flight.advance("9 s")
    ours = fly(fswsim.load("agile-slew").with_values(change))
    assert np.allclose(fswsim.resume(tmp_path).finish()["cmg"], ours["cmg"], rtol=1e-12, atol=1e-12)


def test_the_state_of_another_process_is_not_taken_for_restored(wayward, tmp_path):
    with wayward("split").start("out") as flight:
        flight.advance("0.5 s")
    assert_stopped(tmp_path)
    with pytest.raises(
        fswsim.InputError, match="cannot restore the state of the process on link 'cpu'"
    ):
        fswsim.resume("out")


def test_a_program_that_the_user_starts_meets_the_run_on_a_unix_socket(own_c, fly, tmp_path):
    address = f"unix:{tmp_path}/s"
    link = {"links.computer": {"modules": ["control"], "address": address}}
    with subprocess.Popen([own_c / "controller", address]) as program:
        assert fly(fswsim.load("agile-slew").with_values(link)).passed
    assert program.returncode == 0
    assert not (tmp_path / "s").exists()


def test_packets_split_across_reads_work(wayward):
    run = wayward("split").run("out")
    assert run["echo"].equals(run["ramp"])


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ("dies", "closed the connection and exited with code 7"),
        ("hangs", "did not answer within 1 s"),
        ("raises", "reports: ValueError: no fix"),
        ("short", "sent a short packet on APID 17: 32 bytes, not 40"),
        ("oversized", "sent an oversized packet on APID 17: 65536 bytes, not 40"),
        ("repeated", "out of order on APID 17: its sequence count is 2, not 3"),
        ("swapped", "out of order: APID 17 cannot come now"),
        ("done first", "out of order: after 0 of its 2 packets"),
        ("stale", "out of order: for module 0 at 0 ns"),
        ("input", "APID 16, which is not open to it"),
        ("garbage", "47 45 54 20 2f 20, which is not the header"),
        ("truncated", "stalled in the middle of a packet"),
        ("cut off", "closed the connection in the middle of a packet"),
        ("nan", "the value became nan, in link 'cpu'"),
        ("request", "sent 9 for out.fresh"),
    ],
)
def test_a_wayward_peer_fails_the_run_by_name_and_spoils_no_telemetry(
    wayward, tmp_path, how, cause
):
    with pytest.raises(fswsim.SimulationError, match=f"^echo.* at t = 0.2 s: .*{cause}"):
        wayward(how, timeout="1 s" if how in ("hangs", "truncated") else "60 s").run("out")
    run = fswsim.open_run("out")
    assert (run.status, list(run["echo"].value)) == ("failed", [0, 0.1])
    assert_stopped(tmp_path)


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ("version", "speaks 'fswsim 2', where we speak 'fswsim 1'"),
        ("layout", "was built against another layout of Echo"),
        ("nameless", "has no module 'echo'"),
        ("early", "exited with code 5 before it connected"),
        ("absent", "did not connect within 1 s"),
    ],
)
def test_the_handshake_refuses(wayward, tmp_path, how, cause):
    with pytest.raises(fswsim.SimulationError, match=f"at t = 0 s: link 'cpu': .*{cause}"):
        wayward(how, startup="1 s" if how == "absent" else "60 s").run("out")
    assert_stopped(tmp_path)


def test_what_a_program_started_is_stopped_with_it(tmp_path):
    os.mkfifo(tmp_path / "held")
    with open(os.open(tmp_path / "held", os.O_RDONLY | os.O_NONBLOCK)) as held:
        script = f"exec 3> '{tmp_path}/held'; sleep 60 & exit 5"
        with pytest.raises(fswsim.SimulationError, match="exited with code 5"):
            echoing(launch=["sh", "-c", script]).run(False)
        assert select.select([held], [], [], 20)[0]  # its last writer has gone


def test_the_python_client_keeps_a_field_apart_from_one_that_is_named_like_its_part():
    fields = client.Fields("control", "", 80)
    for word, name in enumerate(["kp", "kp_z", "v_x", "v_y", "v_z"], 5):
        fields.declare(name, 8 * word, "d")
    assert (fields["kp"], fields["v"]) == (0, (0, 0, 0))


def test_a_peer_that_dies_gives_exit_code_3(cli, tmp_path):
    (tmp_path / "m.toml").write_text(f"""
        format = 1
        duration = "1 s"
        tasks.main.rate = "10 Hz"
        modules.ramp = {{ type = "tests.toys.Ramp", task = "main" }}
        modules.echo = {{ type = "tests.toys.Echo", task = "main" }}
        links.cpu = {{ modules = ["echo"], launch = ["python", '{WAYWARD}', "dies"] }}
    """)
    done = cli(
        "run",
        "m.toml",
        "--out",
        "out",
        "--junit",
        "out/junit.xml",
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    )
    assert done.returncode == 3
    assert "exited with code 7" in done.stderr
    assert "Traceback" not in done.stderr
    assert "exited with code 7" in (tmp_path / "out/junit.xml").read_text()


def test_spacepackets_parses_what_crosses_the_wire(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    streams = {PacketType.TM: bytearray(), PacketType.TC: bytearray()}
    read, send = client.Connection._read, client.Connection.send

    def tapped_read(link, size):
        assert link.socket.getpeername()[0] == "127.0.0.1"
        streams[PacketType.TM] += (data := read(link, size))
        return data

    def tapped_send(link, packets):
        streams[PacketType.TC] += b"".join(packets)
        send(link, packets)

    monkeypatch.setattr(client.Connection, "_read", tapped_read)
    monkeypatch.setattr(client.Connection, "send", tapped_send)
    peer = threading.Thread(target=client.serve, args=({"echo": lambda *_: None}, str(port)))
    peer.start()
    echoing(address=port).start().finish()
    peer.join()
    for kind, stream in streams.items():
        counts = {}
        while stream:
            header = SpacePacketHeader.unpack(bytes(stream[:6]))
            assert (header.packet_type, header.seq_flags) == (kind, SequenceFlags.UNSEGMENTED)
            assert not header.sec_header_flag
            assert header.packet_len <= len(stream)
            counts.setdefault(header.apid, []).append(header.seq_count)
            del stream[: header.packet_len]
        assert all(seen == list(range(len(seen))) for seen in counts.values())
        assert len(counts[2]) == 11


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({}, "address: give a port"),
        ({"address": "here"}, "address: 'here' is not a port"),
        ({"address": 1, "timeout": 0}, "timeout: must be greater"),
        ({"launch": "./nothing"}, "launch: there is no program './nothing'"),
        ({"launch": 'a "b'}, "launch: cannot read this command"),
        ({"launch": sys.executable, "modules": ["eco"]}, "modules: .*did you mean 'echo'"),
        ({"launch": sys.executable, "modules": ["echo", "echo"]}, "already run by link 'cpu'"),
        ({"launch": sys.executable, "modules": ["cart"]}, "runs within the integrator"),
    ],
)
def test_a_bad_link_is_refused(link, message):
    cart = {"modules.cart": {"type": Cart, "task": "main"}, "echo.inputs.source": "ramp"}
    with pytest.raises(fswsim.InputError, match=rf"links\.cpu\..*{message}"):
        echoing(**link).with_values(cart).start()
