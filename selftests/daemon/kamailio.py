# SPDX-License-Identifier: GPL-2.0-or-later
"""Kamailio as an MSRP relay on loopback, for tests and the benchmark."""

import os
import signal
import socket
import subprocess
import time
from pathlib import Path

SETTINGS = """#!KAMAILIO
debug=0
log_stderror=yes
listen=tcp:127.0.0.1:{port}
auto_aliases=no
dns=no
rev_dns=no
tcp_children={workers}
tcp_accept_no_cl=yes
tcp_connection_lifetime=3600
tcp_conn_wq_max=67108864
tcp_wq_max=134217728
loadmodule "pv.so"
loadmodule "msrp.so"
modparam("msrp", "cmap_size", 4)
modparam("msrp", "use_path_addr", "127.0.0.1:{port}")
"""
# One client logs in, and is then reached on its own connection.
WITH_LOGIN = """
loadmodule "sl.so"
loadmodule "auth.so"
modparam("auth", "qop", "auth")
request_route {{ drop; }}
event_route[msrp:frame-in] {{
    if (msrp_is_reply())
        exit;
    if ($msrp(method) == "AUTH") {{
        if (pv_www_authenticate("lab", "{password}", "0", "AUTH")) {{
            $shv(client) = $msrp(srcaddr);
            msrp_cmap_save();
        }} else {{
            auth_get_www_authenticate("lab", "1", "$var(challenge)");
            msrp_reply("401", "Unauthorized", "$var(challenge)");
        }}
        exit;
    }}
    if ($msrp(method) == "SEND")
        msrp_reply("200", "OK");
    if ($msrp(srcaddr) != $shv(client))
        msrp_cmap_lookup();
    msrp_relay();
}}
"""
# The least that a relay can do: no login, and no SIP view of each frame.
BARE = """
modparam("msrp", "sipmsg", 0)
request_route {{ drop; }}
event_route[msrp:frame-in] {{
    if (msrp_is_reply())
        exit;
    msrp_reply("200", "OK");
    msrp_relay();
}}
"""


class Kamailio:
    def __init__(self, home: Path, password: str = "", workers: int = 1):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.uri = f"msrp://127.0.0.1:{self.port};tcp"
        script, log = home / "kamailio.cfg", home / "kamailio.log"
        script.write_text((SETTINGS + (WITH_LOGIN if password else BARE))
                          .format(port=self.port, password=password,
                                  workers=workers))
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                ["/usr/sbin/kamailio", "-DD", "-E", "-m", "256", "-f", script,
                 "-Y", home, "-w", home], stdout=output, stderr=output,
                start_new_session=True)
        while self.process.poll() is None:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", self.port)):
                    return
            time.sleep(0.05)
        raise RuntimeError(log.read_text())

    def pids(self) -> list[int]:
        def is_ours(pid: int) -> bool:
            try:
                return os.getpgid(pid) == self.process.pid
            except ProcessLookupError:
                return False

        return [int(name) for name in os.listdir("/proc")
                if name.isdigit() and is_ours(int(name))]

    def stop(self) -> None:
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
