/* The client of an fswsim link, for POSIX systems. Include this header before any other.
 *
 *     fswsim_module modules[] = {FSWSIM_MODULE("control", QuaternionFeedback)};
 *     return fswsim_serve(NULL, modules, 1, FSWSIM_STATELESS);
 */
#ifndef FSWSIM_CLIENT
#define FSWSIM_CLIENT 1 /* the version of the exchange */
#if defined(__STRICT_ANSI__) && !defined(_POSIX_C_SOURCE)
#define _POSIX_C_SOURCE 200809L
#endif
#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

typedef void (*fswsim_step)(void *self, double t, double dt);
typedef struct { const char *name, *layout; fswsim_step step; } fswsim_module;
#define FSWSIM_MODULE(name, Type) {name, Type##_LAYOUT, (fswsim_step)Type##_step}
/* A program is stateless if all its state is in its modules' structs. Only then can a run resume. */
enum { FSWSIM_STATEFUL, FSWSIM_STATELESS };

enum { FSWSIM_SESSION = 1, FSWSIM_CONTROL = 2, FSWSIM_APIDS = 2048, FSWSIM_LONGEST = 65536 };
typedef struct {
    int socket, last_apid;
    struct { const fswsim_module *code; char *image; size_t size; } modules[FSWSIM_APIDS];
    struct { char *at; size_t size; int module, writable; } segments[FSWSIM_APIDS];
    unsigned sent[FSWSIM_APIDS], received[FSWSIM_APIDS];
    unsigned char in[2 * FSWSIM_LONGEST + 12], out[2 * FSWSIM_LONGEST + 12];
    size_t read, filled, queued;
    char line[FSWSIM_LONGEST + 1];
} fswsim_link;

static inline void fswsim_quit(const char *cause) {
    fprintf(stderr, "fswsim client: %s\n", cause);
    exit(3);
}

static inline void fswsim_flush(fswsim_link *link) {
    for (size_t done = 0; done < link->queued;) {
        ssize_t count = write(link->socket, link->out + done, link->queued - done);
        if (count < 0 && errno != EINTR) fswsim_quit("the simulation has gone");
        if (count > 0) done += (size_t)count;
    }
    link->queued = 0;
}

static inline void fswsim_put(fswsim_link *link, int apid, const void *data, size_t size) {
    if (link->queued + 6 + size > sizeof link->out) fswsim_flush(link);
    unsigned fields[3] = {0x1000u | (unsigned)apid, 0xC000u | link->sent[apid]++ % 0x4000u, (unsigned)size - 1};
    for (int i = 0; i < 6; i++) link->out[link->queued++] = (unsigned char)(fields[i / 2] >> (i % 2 ? 0 : 8));
    memcpy(link->out + link->queued, data, size);
    link->queued += size;
}

static inline void fswsim_say(fswsim_link *link, const char *line) {
    fswsim_put(link, FSWSIM_SESSION, line, strlen(line));
}

static inline const unsigned char *fswsim_take(fswsim_link *link, size_t size) {
    while (link->filled - link->read < size) {
        memmove(link->in, link->in + link->read, link->filled -= link->read);
        link->read = 0;
        ssize_t count = read(link->socket, link->in + link->filled, sizeof link->in - link->filled);
        if (count == 0 || (count < 0 && errno != EINTR)) fswsim_quit("the simulation has gone");
        if (count > 0) link->filled += (size_t)count;
    }
    link->read += size;
    return link->in + link->read - size;
}

/* The next packet's data, which lasts until the next call. */
static inline const unsigned char *fswsim_get(fswsim_link *link, int *apid, size_t *size) {
    const unsigned char *head = fswsim_take(link, 6);
    *apid = (head[0] & 7) << 8 | head[1];
    *size = (size_t)(head[4] << 8 | head[5]) + 1;
    if (head[0] >> 3 || (unsigned)(head[2] << 8 | head[3]) != (0xC000u | link->received[*apid]++ % 0x4000u))
        fswsim_quit("a packet is out of order, or is not one of this link");
    return fswsim_take(link, *size);
}

static inline int fswsim_connect(const char *address) {
    char host[256] = "127.0.0.1";
    const char *port = strrchr(address, ':');
    struct sockaddr_un local;
    struct addrinfo hints, *found = NULL;
    memset(&local, 0, sizeof local), memset(&hints, 0, sizeof hints);
    local.sun_family = AF_UNIX, hints.ai_family = AF_INET, hints.ai_socktype = SOCK_STREAM;
    if (port) snprintf(host, sizeof host, "%.*s", (int)(port - address), address);
    if (!strncmp(address, "unix:", 5)) snprintf(local.sun_path, sizeof local.sun_path, "%s", address + 5);
    else if (getaddrinfo(host, port ? port + 1 : address, &hints, &found)) fswsim_quit("no such address");
    for (int tries = 0; tries < 1200; tries++) { /* a minute, for the run may start after us */
        int connection = socket(found ? AF_INET : AF_UNIX, SOCK_STREAM, 0), on = 1;
        if (!(found ? connect(connection, found->ai_addr, found->ai_addrlen)
                    : connect(connection, (struct sockaddr *)&local, sizeof local))) {
            if (found) setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on), freeaddrinfo(found);
            return connection;
        }
        struct timespec pause = {0, 50000000};
        close(connection), nanosleep(&pause, NULL);
    }
    fswsim_quit("no run is listening");
    return -1;
}

static inline void fswsim_greet(fswsim_link *link, const fswsim_module *modules, int count, int stateless) {
    char *line = link->line, name[256], role[32];
    int apid, index, version = 0;
    size_t size, offset;
    do {
        const unsigned char *data = fswsim_get(link, &apid, &size);
        memcpy(line, data, size), line[size] = 0;
        if (sscanf(line, "fswsim %d", &version) == 1) {
            fswsim_say(link, "fswsim 1"), fswsim_flush(link);
            if (version != FSWSIM_CLIENT) fswsim_quit("the simulation speaks another version");
        } else if (sscanf(line, "module %d %255s %*s %*s %zu", &index, name, &size) == 3) {
            if (index < 0 || index >= FSWSIM_APIDS) fswsim_quit("too many modules");
            if (!(link->modules[index].image = (char *)calloc(size, 1))) fswsim_quit("out of memory");
            link->modules[index].size = size;
            for (int i = 0; i < count; i++)
                if (!strcmp(modules[i].name, name)) link->modules[index].code = &modules[i];
        } else if (sscanf(line, "segment %d %d %31s %zu %zu", &apid, &index, role, &offset, &size) == 5) {
            if (apid <= link->last_apid || apid >= FSWSIM_APIDS || index < 0 || index >= FSWSIM_APIDS ||
                offset > link->modules[index].size || size > link->modules[index].size - offset)
                fswsim_quit("a segment lies outside its module");
            link->segments[apid].at = link->modules[index].image + offset;
            link->segments[apid].size = size, link->segments[apid].module = index;
            link->segments[apid].writable = strstr("output event state buffer", role) != NULL;
            link->last_apid = apid;
        }
    } while (strcmp(line, "end"));
    for (int i = 0; i < count; i++) {
        snprintf(line, sizeof link->line, "module %s %s", modules[i].name, modules[i].layout);
        fswsim_say(link, line);
    }
    fswsim_say(link, stateless ? "ready stateless" : "ready"), fswsim_flush(link);
}

static inline void fswsim_answer(fswsim_link *link, const unsigned char *data) {
    struct { int64_t module; double t, dt; int64_t header[5]; } step;
    memcpy(&step, data, sizeof step);
    if (step.module < 0 || step.module >= FSWSIM_APIDS || !link->modules[step.module].code)
        fswsim_quit("no such module");
    char *image = link->modules[step.module].image;
    int64_t done[7] = {step.module, 0, 0, 0, 0, 0, 0};
    memcpy(image, step.header, sizeof step.header);
    link->modules[step.module].code->step(image, step.t, step.dt);
    for (int apid = 0; apid <= link->last_apid; apid++)
        if (link->segments[apid].writable && link->segments[apid].module == step.module)
            fswsim_put(link, apid, link->segments[apid].at, link->segments[apid].size), done[1]++;
    memcpy(done + 2, image, sizeof step.header);
    fswsim_put(link, FSWSIM_CONTROL, done, sizeof done), fswsim_flush(link);
}

/* Step the modules until the run ends. Without an address, it is taken from FSWSIM_ADDRESS. */
static inline int fswsim_serve(const char *address, const fswsim_module *modules, int count, int stateless) {
    fswsim_link *link = (fswsim_link *)calloc(1, sizeof *link);
    int apid;
    size_t size;
    if (!address && !(address = getenv("FSWSIM_ADDRESS"))) fswsim_quit("FSWSIM_ADDRESS is not set");
    if (!link) fswsim_quit("out of memory");
    link->socket = fswsim_connect(address);
    fswsim_greet(link, modules, count, stateless);
    for (const unsigned char *data; data = fswsim_get(link, &apid, &size), apid != FSWSIM_SESSION;) {
        if (apid == FSWSIM_CONTROL && size == 64) fswsim_answer(link, data);
        else if (size == link->segments[apid].size) memcpy(link->segments[apid].at, data, size);
        else fswsim_quit("a packet has the wrong size");
    }
    for (int i = 0; i < FSWSIM_APIDS; i++) free(link->modules[i].image);
    close(link->socket), free(link);
    return 0;
}
#endif
