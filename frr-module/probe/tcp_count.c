// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/tcp_count.h"

#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/socket.h>

uint64_t tcp_count(int fd, bool sent)
{
	struct tcp_info info = {};
	socklen_t size = sizeof(info);

	if (fd < 0 || getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &size))
		return 0;
	return sent ? info.tcpi_bytes_acked : info.tcpi_bytes_received;
}

int64_t tcp_handshake_time(int fd)
{
	struct tcp_info info = {};
	socklen_t size = sizeof(info);

	if (getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &size) || info.tcpi_total_retrans)
		return 0;
	return info.tcpi_rtt;
}
