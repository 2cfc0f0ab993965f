/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef BENCH_COMMON_H
#define BENCH_COMMON_H

#include <netinet/in.h>
#include <stdint.h>

/* Packets for each system call */
#define BATCH 64
#define PACKET_MAX 2048
/* Every octet of every payload */
#define FILL 0x5a

int must(int result, const char *what);
unsigned int number(const char *text);
uint64_t now_ns(void);
void enter_netns(const char *path);
struct sockaddr_in endpoint(const char *address, uint16_t port);
void set_option(int fd, int level, int name, int value);

#endif /* BENCH_COMMON_H */
