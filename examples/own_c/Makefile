FSWSIM ?= fswsim
# GCC's vectoriser makes this three-axis arithmetic slower.
CFLAGS ?= -O2 -fno-tree-vectorize -std=c11 -Wall -Wextra -pedantic

all: libcontroller.so controller

controller.h: library.toml
	$(FSWSIM) header library.toml control --client --out $@

libcontroller.so: controller.c controller.h
	$(CC) $(CFLAGS) -shared -fPIC -o $@ controller.c -lm

controller: main.c controller.c controller.h
	$(CC) $(CFLAGS) -o $@ main.c controller.c -lm

clean:
	rm -f controller controller.h libcontroller.so

.PHONY: all clean
