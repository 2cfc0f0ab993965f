# SPDX-License-Identifier: GPL-2.0-or-later
"""sipp passes over a check that it cannot parse. Ours must be able to fail."""

from lab import equal
from rig import message
from sipp import Wire, warning


def test_a_wrong_warning_fails_the_scenario(lab):
    far = Wire(lab)
    near = Wire(lab, far.socket.getsockname())
    far.peer = near.socket.getsockname()
    for code, status in (116, 0), (120, 1):
        far.play(far.expect("MESSAGE").reply(403, Warning='399 a "116 no"'))
        call = near.play(near.begin(message()).expect(403, To="sip:",
                                                      **warning(code)))
        equal(call.process.wait(), status)
