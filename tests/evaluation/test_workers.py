"""Real processes, and a real Dask cluster on loopback."""

import socket
import subprocess
import sys

import pytest

import bayesdose as bd

DESIGNS = {"BOIN": bd.BOIN(max_patients=12), "TITE-BOIN": bd.TiteBOIN(max_patients=12)}
TIMED = {"trials": 6_000, "seed": 4, "timing": bd.Timing(3, 5)}


@pytest.fixture(scope="module")
def serial():
    return bd.compare_designs(DESIGNS, **TIMED)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_local_processes_give_identical_results(serial):
    assert bd.compare_designs(DESIGNS, jobs=2, **TIMED).identical(serial)


def test_a_cluster_gives_identical_results_even_if_a_worker_dies(serial, tmp_path):
    distributed, port = pytest.importorskip("distributed"), free_port()
    address = f"tcp://127.0.0.1:{port}"

    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(
            command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )

    processes = [start("scheduler", "--port", str(port))]
    processes += [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    seen = []

    def kill_one_midway(done, total):
        seen.append(done)
        if done == 5:
            processes[1].kill()

    try:
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        found = bd.compare_designs(DESIGNS, scheduler=address, progress=kill_one_midway, **TIMED)
        assert processes[1].wait(10) != 0
        assert bd.compare_designs(DESIGNS, scheduler=address).identical(bd.compare_designs(DESIGNS))
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert found.identical(serial)
    assert seen == list(range(1, 43))


def test_an_unreachable_scheduler_is_a_clear_error(run):
    address = f"tcp://127.0.0.1:{free_port()}"
    ran = run("simulate", "--target", 0.3, "--scheduler", address)
    assert ran.code == 2
    assert f"No Dask scheduler answered at {address}" in ran.err
