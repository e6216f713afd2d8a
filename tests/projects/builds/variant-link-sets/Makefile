client: client.o peer-c.o
	cc -o $@ $^
server: server.o peer-s.o
	cc -o $@ $^
probe: probe.o peer-p.o
	cc -o $@ $^
peer-c.o: peer.c
	cc -c peer.c -o $@
