# SPDX-License-Identifier: GPL-2.0-or-later
"""The commands that need no daemon: "kms" and "key inspect"."""

import base64
import json
import os
import subprocess
from pathlib import Path

from keylab import shared

ALICE = "sip:alice@example.org"
DOCUMENT = """<?xml version="1.0" encoding="UTF-8"?>
<k:SignedKmsResponse xmlns:k="urn:3gpp:ns:mcsecKMSInterface:1.0">
<k:KmsResponse><k:KmsMessage>{}</k:KmsMessage></k:KmsResponse>
</k:SignedKmsResponse>
"""


def enter(lab):
    """Return a way to run mcdata, in a directory of the test's own."""
    def mcdata(line, status=0, stdin=b""):
        result = subprocess.run([lab.programs / "mcdata", *line.split()],
                                input=stdin, capture_output=True)
        assert result.returncode == status, result
        return result.stdout.decode(), result.stderr.decode()

    lab.cleanups.append(lambda home=os.getcwd(): os.chdir(home))
    os.chdir(lab.home)
    return mcdata


def element(name, **children):
    inner = "".join(f"<k:{key}>{value}</k:{key}>\n"
                    for key, value in children.items())
    return f"<k:{name}>\n{inner}</k:{name}>"


def cases():
    return [case for name in ("independent", "musik-mscck-constructed")
            for case in json.loads(shared(
                f"vectors/mikey-{name}.json").read_text())["cases"]]


def write_case(case):
    """Write the files of a case, and return the command that opens it."""
    kms = case["kms"]
    Path("init.xml").write_text(DOCUMENT.format(element(
        "KmsCertificate", KmsUri=kms["uri"], UserIdFormat=2,
        UserKeyPeriod=kms["key_period"], UserKeyOffset=kms["key_offset"],
        PubEncKey=kms["pub_enc_key"].upper(), PubAuthKey=kms["pub_auth_key"])))
    Path("keys.xml").touch(0o600)
    Path("keys.xml").write_text(DOCUMENT.format(element(
        "KmsKeySet", KmsUri=kms["uri"], UserUri=case["responder_uri"],
        UserID=case["expected"]["responder_uid"],
        KeyPeriodNo=case["key_period_no"],
        UserDecryptKey=case["responder_rsk"], UserSigningKeySSK="00" * 32,
        UserPubTokenPVT="00" * 65)))
    Path("message").write_bytes(bytes.fromhex(case["message"]))
    return ("key inspect --kms-file keys.xml --kms-file init.xml "
            f"--from {case['initiator_uri']}")


def test_inspect_opens_or_names_the_quirk(lab):
    mcdata = enter(lab)
    for case in cases():
        command, expected = write_case(case), case["expected"]
        irregular = case["name"].startswith("quirk")
        out, err = mcdata(f"{command} --json --show-secret message", irregular)
        shown = json.loads(out)
        assert shown["valid"] != irregular
        assert shown["csb-id"] == expected["csb_id"]
        if irregular:
            assert "quirk" in err and "quirk" in shown["reason"]
            assert "key" not in shown
            continue
        assert shown["key"] == expected["key"] and shown["age"]
        assert shown["key-id"] == expected["key_id"]
        assert shown["to"] == case["responder_uri"]
        parameters = expected["key_parameters"]
        assert (shown["status"] == "active") == bool(parameters["status"])
        assert shown["groups"] == parameters.get("group_ids", [])


def test_inspect_hides_the_key_and_reads_files_as_saved(lab):
    mcdata = enter(lab)
    case = cases()[0]
    command = write_case(case)
    text = base64.encodebytes(Path("message").read_bytes()).decode()
    xml = Path("init.xml").read_text().replace("UTF-8", "UTF-16")
    Path("init.xml").write_text(xml, "utf-16", newline="\r\n")
    out, err = mcdata(f"{command} -", stdin=text.encode("utf-16"))
    assert "GMK" in out and case["expected"]["key"] not in out and not err
    Path("keys.xml").chmod(0o640)
    assert "not private" in mcdata(f"{command} message")[1]


def test_inspect_says_why_it_fails(lab):
    mcdata = enter(lab)
    command = write_case(cases()[0])
    message = Path("message").read_bytes()
    for bad, words in [(message[:300], "cut off in payload SAKKE"),
                       (message[:-129] + bytes(129), "out of range"),
                       (message[:40] + b"x" + message[41:], "altered"),
                       (b"hello, world", "not a MIKEY"), (b"", "empty")]:
        assert words in mcdata(f"{command} -", 1, bad)[1]
    assert "not that of sip:x" in mcdata(f"{command} --from sip:x message",
                                         1)[1]
    assert "No such file" in mcdata(f"{command} absent", 1)[1]
    assert "--from" in mcdata("key inspect message", 2)[1]


def test_kms_issues_private_files_that_check(lab):
    mcdata = enter(lab)
    mcdata("kms init lab kms.example.org period 1d domain example.org")
    mcdata(f"kms issue lab {ALICE} alice.xml periods 3 start 2030-01-01")
    for name in "lab/master.key", "alice.xml":
        assert Path(name).stat().st_mode & 0o777 == 0o600
    out, _ = mcdata("kms show --json alice.xml lab/certificate.xml")
    certificate, *sets = json.loads(out)
    assert certificate["period"] == 86400
    assert certificate["domains"] == ["example.org"]
    assert [(item["activation"], item["valid"]) for item in sets] == [
        (1893456000 + 86400 * day, True) for day in range(3)]
    assert "certificate is missing" in mcdata("kms show alice.xml", 1)[1]


def test_kms_keeps_its_secrets_safe(lab):
    mcdata = enter(lab)
    mcdata("kms init lab kms.example.org")
    mcdata("kms init other kms.example.org")
    master = Path("lab/master.key").read_bytes()
    assert "exists" in mcdata("kms init lab kms.example.org", 1)[1]
    assert "own file" in mcdata(f"kms issue lab {ALICE} lab/master.key", 1)[1]
    assert "only to a file" in mcdata(f"kms issue lab {ALICE} -", 2)[1]
    assert Path("lab/master.key").read_bytes() == master
    Path("other/master.key").write_bytes(master)
    assert "does not belong" in mcdata(f"kms issue other {ALICE} a", 1)[1]
    Path("lab/master.key").chmod(0o640)
    assert "chmod 600" in mcdata(f"kms issue lab {ALICE} a", 1)[1]
    assert not Path("a").exists()
