// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Requests to a running daemon, a line each: every one gets one reply, and all
 * output is JSON. The first octet picks the role. "@0" to "@9" stand for the
 * sessions, oldest first.
 */
#include <errno.h>
#include <ftw.h>
#include <netdb.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/control.h"
#include "daemon/daemon.h"
#include "daemon/loop.h"
#include "daemon/session.h"
#include "fuzz.h"

static char home[32] = "/tmp/mcdata-fuzz-XXXXXX";
static struct sockaddr_un address = { .sun_family = AF_UNIX };

/*
 * The linker puts these four in place of the real ones, so that no input can
 * reach another host, a file or the kernel's module.
 */
int real_connect(int fd, const struct sockaddr *to,
		 socklen_t len) __asm__("__real_connect");
int no_connect(int fd, const struct sockaddr *to,
	       socklen_t len) __asm__("__wrap_connect");
int no_lookup(const char *host, const char *port, const struct addrinfo *hints,
	      struct addrinfo **result) __asm__("__wrap_getaddrinfo");
int no_module(struct mcdata **handle) __asm__("__wrap_mcdata_open");
bool no_privilege(const struct control
			  *c) __asm__("__wrap_control_is_privileged");

int no_connect(int fd, const struct sockaddr *to, socklen_t len)
{
	errno = ENETUNREACH;
	return -1;
}

int no_lookup(const char *host, const char *port, const struct addrinfo *hints,
	      struct addrinfo **result)
{
	return EAI_NONAME;
}

int no_module(struct mcdata **handle)
{
	return -EPROTONOSUPPORT;
}

bool no_privilege(const struct control *c)
{
	return false;
}

static int remove_one(const char *path, const struct stat *st, int type,
		      struct FTW *where)
{
	return remove(path);
}

static void clean_up(void)
{
	nftw(home, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	static const struct override settings[] = {
		{ "role", "client" },	      { "id", "sip:a@h" },
		{ "listen", "127.0.0.1:0" },  { "state-dir", home },
		{ "log-level", "error" },     { "socket", address.sun_path },
		{ "allow-plaintext", "yes" },
	};
	static const struct invocation invocation = { NULL, settings,
						      ARRAY_SIZE(settings) };

	require(mkdtemp(home) && !atexit(clean_up));
	snprintf(address.sun_path, sizeof(address.sun_path), "%s/control",
		 home);
	require(daemon_start(&invocation, &(struct refusal){}));
	return 0;
}

static void put_request(struct buf *out, struct span line)
{
	for (size_t i = 0; i < line.n; i++) {
		int n = i + 1 < line.n ? line.p[i + 1] - '0' : -1;
		const struct session *session = TAILQ_FIRST(&sessions);

		if (line.p[i] != '@' || n < 0 || n > 9) {
			buf_byte(out, line.p[i]);
			continue;
		}
		while (session && n--)
			session = TAILQ_NEXT(session, entry);
		buf_str(out, session ? session->id : "none");
		i++;
	}
	buf_byte(out, '\n');
}

/* Lets the daemon work. False once it has hung up. */
static bool turn(int fd, struct buf *output)
{
	ssize_t n;

	event_base_loop(loop, EVLOOP_NONBLOCK);
	while ((n = read(fd, buf_room(output, 4096), 4096)) > 0)
		output->n += n;
	return n;
}

static size_t count_replies(struct span output)
{
	size_t count = 0;

	while (output.n) {
		struct span line = span_cut(&output, '\n');
		json_t *json = json_loadb(line.p, line.n, 0, NULL);

		require(!json_object_get(json, "ok") !=
			!json_object_get(json, "event"));
		count += !!json_object_get(json, "ok");
		json_decref(json);
	}
	return count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
	struct span input = span_at(data, size);
	struct buf request = {}, output = {};
	size_t requests = 0;

	config->roles = size && (data[0] & 6) ? data[0] & 6 : ROLE_CLIENT;
	require(!real_connect(fd, (void *)&address, sizeof(address)));
	for (input = span_from(input, !!size); input.n; turn(fd, &output)) {
		request.n = 0;
		put_request(&request, span_cut(&input, '\n'));
		requests += span_trim(buf_view(&request)).n > 0;
		require(write(fd, request.p, request.n) == (ssize_t)request.n);
	}
	shutdown(fd, SHUT_WR);
	do {
		sessions_stop();
	} while (turn(fd, &output));
	sessions_stop();
	sessions_reap();
	require(count_replies(buf_view(&output)) == requests);
	close(fd);
	buf_free(&request);
	buf_free(&output);
	return 0;
}
