# SPDX-License-Identifier: GPL-2.0-or-later
"""Each file reads as people save it, or the message names the cause.

Saved state and the keys of subchannels are in guest/module_test.py.
"""

import re
import subprocess

from clilab import reads_as_saved
from keylab import SERVER, Kms
from lab import A, B, GROUP, Refused

SPKS = f"# The first sends\n3000000a {'ab' * 16}\n30000002 {'01' * 16}\n"


def save(lab, octets):
    path = lab.home / "saved"
    path.touch(0o600)
    path.write_bytes(octets)
    return path


def after_reload(daemon, status, ask):
    try:
        daemon("reload")
    except Refused as refusal:
        assert status, refusal
        return refusal.reply["reason"]
    assert not status, "the file was taken"
    return ask()


def reloads_as_saved(daemon, text, ask):
    def read(octets, status):
        save(daemon.lab, octets)
        return after_reload(daemon, status, ask)

    reads_as_saved(text, read)


def test_configuration(lab):
    server = lab.server("")

    def read(octets, status):
        server.config.write_text("")
        server("reload")
        server.config.write_bytes(octets)
        return after_reload(server, status, lambda: server(
            "offer", service="sds-session", to=A, group=GROUP)["sdp"].split(
                "a=path:")[1].split(":")[1])

    reads_as_saved(f"# Für Tests\n[group {GROUP}]\nmember = {A}\n"
                   "[Limits]\n  timeout = 1m30s\nWindow = 0.5 MiB ; half\n"
                   "[daemon]\naddress = saved.example.org\n", read)


def test_server_keys(lab):
    path = save(lab, SPKS.encode())
    server = lab.server(f"[keys]\nspk-file = {path}\n", "--id", SERVER)
    reloads_as_saved(server, SPKS, lambda: server("key-show")["keys"])


def test_certificates(lab):
    a, b = lab.client(A), lab.client(B)
    pem, = (path.read_text() for path in b.state.glob("*.pem"))
    path = save(lab, pem.encode())
    a.config.write_text(f"[daemon]\ncertificate = {path}\nca-file = {path}\n")
    reloads_as_saved(a, pem, lambda: a("status")["fingerprint"])


def test_sdp(lab):
    a, b = lab.client(A), lab.client(B)

    def read(octets, status):
        out, err = b.cli("session", "answer", "from", A, "setup", "passive",
                         stdin=octets, status=status)
        return err if status else re.sub(r"(o=|a=path).*", "", out)

    reads_as_saved(a("offer", service="sds-session", to=B)["sdp"], read)


def run(lab, *words, status):
    done = subprocess.run([lab.programs / "mcdata", *words], text=True,
                          capture_output=True)
    assert done.returncode == status, done
    return done.stderr if status else done.stdout


def test_kms_documents(lab):
    kms, a = Kms(lab), lab.client(A)

    def imported(octets, status):
        try:
            a("key-import", file=str(save(lab, octets)))
        except Refused as refusal:
            assert status, refusal
            return refusal.reply["reason"]
        return a("key-show")["certificates"]

    reads_as_saved(kms.certificate.read_text(), imported)
    reads_as_saved(kms.certificate.read_text(), lambda octets, status: run(
        lab, "kms", "show", save(lab, octets), status=status))


def test_key_messages(lab):
    kms = Kms(lab)
    a, b = kms.client(A), kms.client(B)
    mikey = a("key-make", type="gmk", to=B, group=GROUP)["mikey"]

    def read(octets, status):
        return b.cli("key", "import", save(lab, octets), "from", A,
                     status=status)[status]

    reads_as_saved(re.sub("(.{64})", "\\1\n", mikey), read)
