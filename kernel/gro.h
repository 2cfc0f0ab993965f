/* SPDX-License-Identifier: GPL-2.0-only */
/* GRO for GRE with protocol type 0. */
#ifndef MCDATA_GRO_H
#define MCDATA_GRO_H

int mcdata_gro_register(void);
void mcdata_gro_unregister(void);

#endif
