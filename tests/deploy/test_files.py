"""The deployment files, as far as they can be checked without an engine or a cluster."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from distributed.cli import dask_scheduler, dask_worker

from xvacube.cli import command_parser
from xvacube.flows.environment import NO_TELEMETRY

DEPLOY = Path(__file__).parents[2] / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
CLUSTER = yaml.safe_load((DEPLOY / "dask-cluster.yaml").read_text())
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
CONTAINERS = [c for role in CLUSTER["spec"].values() for c in role["spec"]["containers"]]


def test_ports_are_published_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert ports
    assert all(port.startswith("127.0.0.1:") for port in ports)
    assert not any("network_mode" in service for service in SERVICES.values())
    assert CLUSTER["spec"]["scheduler"]["service"]["type"] == "ClusterIP"
    assert not re.search("hostPort|hostNetwork|nodePort", str(CLUSTER))


def test_every_password_must_be_given():
    settings = [item for s in SERVICES.values() for item in s.get("environment", {}).items()]
    secrets = [value for name, value in settings if re.search("PASSWORD|AUTH", name)]
    assert secrets
    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", value) for value in secrets)


def test_the_image_has_its_sources_and_no_telemetry():
    assert all(f"{name}={value}" in DOCKERFILE for name, value in NO_TELEMETRY.items())
    copied = " ".join(re.findall(r"^COPY (?!--)(.+) \S+$", DOCKERFILE, re.MULTILINE)).split()
    assert {"app", "data", "flows", "pipeline", "pricing"} < set(copied)
    assert all((DEPLOY.parent / name).exists() for name in copied)


def test_prefect_knows_every_setting():
    from prefect.settings import Settings
    from prefect.settings.legacy import _get_valid_setting_names

    names = set(re.findall(r"PREFECT_(?!LOGGING_HANDLERS)\w+", DOCKERFILE + str(SERVICES)))
    assert names <= _get_valid_setting_names(Settings)


def test_the_commands_take_their_options():
    dask = {"scheduler": dask_scheduler.main, "worker": dask_worker.main}
    commands = [SERVICES[name]["command"] for name in dask] + [c["args"] for c in CONTAINERS]
    for program, name, *options in commands:
        assert program == "dask"
        context = dask[name].make_context(name, options)
        assert not context.params["preload_argv"]
    program, *words = SERVICES["schedule"]["command"]
    assert program == "xvacube"
    assert (
        command_parser(words[0]).parse_args(words[1:]).scheduler == SERVICES["worker"]["command"][2]
    )


def test_the_service_finds_the_scheduler():
    scheduler = CLUSTER["spec"]["scheduler"]
    assert scheduler["service"]["selector"]["dask.org/cluster-name"] == CLUSTER["metadata"]["name"]
    opened = {port["name"] for port in scheduler["spec"]["containers"][0]["ports"]}
    assert {port["targetPort"] for port in scheduler["service"]["ports"]} == opened


def test_compose_accepts_the_file(monkeypatch, tmp_path):
    def compose(*words):
        return subprocess.run(["docker", "compose", *words], capture_output=True, check=False)

    if not shutil.which("docker") or compose("version").returncode:
        pytest.skip("Docker Compose is not installed")
    for name in re.findall(r"\$\{(\w+):\?", str(SERVICES)):
        monkeypatch.setenv(name, str(tmp_path))
    done = compose("--file", DEPLOY / "compose.yaml", "config", "--quiet")
    assert done.returncode == 0, done.stderr
