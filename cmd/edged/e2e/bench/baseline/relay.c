// The least that a relay can do: one receive and one sendmmsg for each packet.
// With one listener it is also the UDP echo.
//
// usage: relay PORT LISTENER-PORT...    (all on 127.0.0.1)
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

static struct sockaddr_in loopback(const char *port) {
	return (struct sockaddr_in){
		.sin_family = AF_INET, .sin_port = htons(atoi(port)), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

int main(int argc, char **argv) {
	if (argc < 3) {
		fputs("usage: relay PORT LISTENER-PORT...\n", stderr);
		return 2;
	}
	struct sockaddr_in own = loopback(argv[1]);
	int fd = socket(AF_INET, SOCK_DGRAM, 0);
	if (fd < 0 || bind(fd, (struct sockaddr *)&own, sizeof own) < 0) {
		perror("relay");
		return 1;
	}

	char packet[2048];
	struct iovec payload = {.iov_base = packet};
	int count = argc - 2;
	struct sockaddr_in listeners[count];
	struct mmsghdr copies[count];
	for (int i = 0; i < count; i++) {
		listeners[i] = loopback(argv[i + 2]);
		copies[i].msg_hdr = (struct msghdr){
			.msg_name = &listeners[i], .msg_namelen = sizeof listeners[i], .msg_iov = &payload, .msg_iovlen = 1};
	}
	for (ssize_t size; (size = recv(fd, packet, sizeof packet, 0)) >= 0;) {
		payload.iov_len = size;
		sendmmsg(fd, copies, count, 0);
	}
	perror("relay");
	return 1;
}
