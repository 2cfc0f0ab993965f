/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Making ourselves known: REGISTER at the SIP core or the server, and then a
 * client's PUBLISH. mcdatad is told how far that has got.
 */
#ifndef SIP_REGISTRATION_H
#define SIP_REGISTRATION_H

/* From the beginning. To be called when sockets, settings or mcdatad are new. */
void registration_start(void);
/* Lets go of the connection, and sends no more. */
void registration_stop(void);

#endif
