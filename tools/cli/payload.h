/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata mbms send, and mcdata mbms listen */
#ifndef CLI_PAYLOAD_H
#define CLI_PAYLOAD_H

#include "cli.h"

void payload_send(struct cli *cli);
void payload_listen(struct cli *cli);

#endif /* CLI_PAYLOAD_H */
