"""The check that keeps a build machine's settings out of the VM's image."""

import shutil
import subprocess
from pathlib import Path

import pytest

VM = Path(__file__).parents[2] / "vm"


def check(root, files):
    shutil.copytree(VM / "system", root, dirs_exist_ok=True)
    debians = {
        "etc/apt/apt.conf.d/01autoremove": "",
        "var/lib/dpkg/info/apt.list": "/etc/apt/apt.conf.d/01autoremove\n",
        "root/.profile": "",
        "home/vagrant/.profile": ". ~/.dvlab/profile\n",
    }
    for name, text in (debians | files).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    command = ["bash", VM / "check-clean.sh", root]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)


def test_debians_settings_and_ours_pass(tmp_path):
    assert check(tmp_path, {}).returncode == 0


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("etc/apt/apt.conf.d/99mmdebstrap", 'Acquire::http::Proxy "http://proxy.example";'),
        ("etc/apt/sources.list", "deb http://mirror.example/debian bookworm main"),
        ("etc/apt/auth.conf.d/mirror.conf", "machine mirror.example login a password b"),
        ("etc/.resolv.conf.systemd-resolved.bak", "nameserver 192.0.2.1"),
        ("etc/pip.conf", "[global]"),
        ("home/vagrant/.dvlab/venv/pip.conf", "[global]"),
        ("home/vagrant/.profile", "export PIP_INDEX_URL=https://index.example"),
        ("etc/environment", "https_proxy=http://proxy.example"),
        ("usr/local/share/ca-certificates/proxy.crt", ""),
        ("var/lib/apt/lists/mirror.example_debian_InRelease", ""),
    ],
)
def test_a_build_machines_setting_is_named(tmp_path, name, text):
    done = check(tmp_path, {name: text})
    assert done.returncode == 1
    assert done.stderr.splitlines()[1:] == [name]
