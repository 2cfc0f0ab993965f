/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a daemon does when it starts. */
#ifndef SERVICE_STARTUP_H
#define SERVICE_STARTUP_H

/* Each connection takes a descriptor. */
void raise_file_limit(void);
/* The protocol of systemd's Type=notify. */
void tell_ready(void);

#endif
