"""Server processes share one listening socket."""

import os
import socket

from fondsgraph.web.http.gateway import ConnectionLimits, Listener


def test_a_process_that_starts_does_not_make_the_others_block_on_accepting():
    with socket.create_server(("127.0.0.1", 0)) as running:
        running.setblocking(False)
        with (
            socket.socket(fileno=os.dup(running.fileno())) as inherited,
            Listener(inherited, ConnectionLimits()),
        ):
            assert not os.get_blocking(running.fileno())
