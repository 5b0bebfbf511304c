# make
CC = sgcc
CFLAGS += $(shell pkg-config --cflags secmodule zlib)
LDLIBS += $(shell pkg-config --libs secmodule zlib)

checksum: checksum.c
