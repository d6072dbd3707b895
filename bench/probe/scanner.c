/* A class 1 scanner: an exclusive owner of each of some devices, on consecutive addresses.
 *
 *   port=  devices=  rpi_us=  output_bytes=  input_bytes=
 *   on_change=1   inputs on change of state; the samples are then latencies, not jitter
 *   strict=1      end with an error as soon as a connection falls silent
 *
 * - The timeout is the one that Logix chooses. A connection counts as dropped if its inputs
 *   were silent for that long, or if the adapter no longer has it at the end.
 * - Inputs are timed by the kernel's stamps, so this program's own delays do not count.
 * - The first output byte counts packets. For latency, its bit 3 must be wired to input bit 0.
 * - "own_silence_us" is the longest that this program left a device without outputs.
 * - "changes" is the least number of times that the inputs changed on any connection that held.
 */
#include "probe.h"

enum { MOST_DEVICES = 1000, MOST_BYTES = 500, MOST_READ_AT_ONCE = 128, IO_PORT = 2222 };
enum { CONFIGURATION = 3, OUTPUTS = 2, INPUTS = 1, ID_AT = 6, INPUTS_AT = 20, WIRED_BIT = 3 };
enum { SHORTEST_NAP = 500, LOGIX_TIMEOUT = 100000, HEARTBEAT = 1000000, UNICAST_SCHEDULED = 0x4800 };

typedef struct {
    Session session;
    Connection connection;
    uint32_t sequence;
    double heard, worst_gap, flipped_at, sent_at;
    int changes, received;
    bool flipped_to;
    u8 inputs[MOST_BYTES];
} Device;

static Device devices[MOST_DEVICES];
static int count, opened, closed, rpi, output_bytes, input_bytes, multiplier, udp;
static bool on_change;
static long sent, received, sent_in_all;
static double due, own_silence;

static int listen_for_inputs(void) {
    struct sockaddr_in here = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof here;
    int on = 1, room = 16 << 20;
    udp = socket(AF_INET, SOCK_DGRAM, 0);
    setsockopt(udp, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on);
    if (setsockopt(udp, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room))
        setsockopt(udp, SOL_SOCKET, SO_RCVBUF, &room, sizeof room);
    if (bind(udp, (void *)&here, size) || getsockname(udp, (void *)&here, &size))
        fail("cannot bind a UDP port");
    return ntohs(here.sin_port);
}

static void describe_connection(int index, int udp_port) {
    const u8 no_inhibit_time[] = {0x43, 0};
    const u8 points[] = {0x20, 4, 0x24, CONFIGURATION, 0x2C, OUTPUTS, 0x2C, INPUTS};
    Connection *connection = &devices[index].connection;
    *connection = (Connection){
        .input_id = index + 1, .serial = index + 1, .multiplier = multiplier,
        .transport = on_change ? 0x11 : 0x01, .udp_port = udp_port,
        .output_rpi = rpi, .output_parameters = UNICAST_SCHEDULED | (output_bytes + 6),
        .input_rpi = on_change ? HEARTBEAT : rpi,
        .input_parameters = UNICAST_SCHEDULED | (input_bytes + 2),
    };
    u8 *end = mempcpy(connection->path, no_inhibit_time, on_change ? sizeof no_inhibit_time : 0);
    connection->path_size = (u8 *)mempcpy(end, points, sizeof points) - connection->path;
}

static void send_outputs(int index) {
    static u8 packet[FRAME];
    Device *device = &devices[index];
    struct sockaddr_in to = address(index, IO_PORT);
    uint32_t sequence = ++device->sequence;
    u8 *at = put(put(put(packet, 2, 2), 0x8002, 2), 8, 2);
    at = put(put(at, device->connection.output_id, 4), sequence, 4);
    at = put(put(put(put(at, 0xB1, 2), output_bytes + 6, 2), sequence, 2), 1 /* run */, 4);
    *at = sequence;
    double time = now();
    if ((sequence >> WIRED_BIT & 1) != device->flipped_to)
        device->flipped_to ^= 1, device->flipped_at = time;
    if (device->sent_at) own_silence = fmax(own_silence, time - device->sent_at);
    device->sent_at = time;
    sendto(udp, packet, at + output_bytes - packet, 0, (void *)&to, sizeof to);
    sent += in_window(time), sent_in_all++;
}

/* The kernel stamps by the wall clock. This gives the same moment by now()'s. The clocks are
 * compared for each packet, because the wall clock may be stepped during a run. */
static double arrival(struct msghdr *message) {
    struct timespec stamp, wall;
    memcpy(&stamp, CMSG_DATA(CMSG_FIRSTHDR(message)), sizeof stamp);
    double time;
    for (int tries = 0; tries < 3; tries++) {
        time = now();
        clock_gettime(CLOCK_REALTIME, &wall);
        if (now() - time < 2) break; /* else we were interrupted between the two */
    }
    return time - (wall.tv_sec - stamp.tv_sec) * 1e6 - (wall.tv_nsec - stamp.tv_nsec) / 1e3;
}

static void note_inputs(Device *device, const u8 *inputs, double time) {
    bool changed = memcmp(device->inputs, inputs, input_bytes);
    if (in_window(time)) {
        received++, device->received++;
        device->worst_gap = fmax(device->worst_gap, time - fmax(device->heard, window_start));
        device->changes += changed && device->heard;
        if (!on_change && device->heard) sample(fabs(time - device->heard - rpi));
        bool follows = changed && (*inputs & 1) == device->flipped_to;
        if (on_change && follows && time > device->flipped_at) sample(time - device->flipped_at);
    }
    if (time < window_end) device->heard = time;
    memcpy(device->inputs, inputs, input_bytes);
}

static bool receive_inputs(void) {
    u8 packet[FRAME];
    _Alignas(struct cmsghdr) char control[64];
    struct iovec room = {packet, sizeof packet};
    struct msghdr message = {.msg_iov = &room, .msg_iovlen = 1,
                             .msg_control = control, .msg_controllen = sizeof control};
    int size = recvmsg(udp, &message, MSG_DONTWAIT);
    if (size < 0) return false;
    if (size != INPUTS_AT + input_bytes) fail("an input packet of the wrong size");
    uint32_t index = get(packet + ID_AT, 4) - 1;
    if (index >= (uint32_t)count) fail("an input packet of another connection");
    note_inputs(&devices[index], packet + INPUTS_AT, arrival(&message));
    return true;
}

/* One device's outputs, at their time. The devices take turns, evenly spread over the RPI.
 * In a plant the scanner naps between bursts, or its own waking would fill a core. */
static void exchange(void) {
    static int next;
    double time = now();
    struct timespec until = as_timespec(count > 1 ? fmax(due, time + SHORTEST_NAP) : due);
    if (time < due) clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
    if (next >= closed && next < opened) send_outputs(next);
    next = (next + 1) % count;
    due += (double)rpi / count;
    if (due < now() - rpi) due = now(); /* a whole round was missed: no burst */
    if (count == 1)
        while (receive_inputs()) {}
    else if (due > now() || next % 32 == 0) /* a plant's inputs must not keep its outputs back */
        for (int read = 0; read < MOST_READ_AT_ONCE && receive_inputs(); read++) {}
}

static double silence(const Device *device, double until) {
    return fmax(device->worst_gap, until - fmax(device->heard, window_start));
}

/* The open connections are kept alive meanwhile. */
static void await_reply(const Device *device) {
    double limit = now() + 10e6;
    while (!poll(&(struct pollfd){device->session.socket, POLLIN, 0}, 1, 0) && now() < limit)
        exchange();
}

static void open_all(void) {
    int udp_port = listen_for_inputs();
    for (int i = 0; i < count; i++) {
        describe_connection(i, udp_port);
        devices[i].session = open_session(address(i, option("port", 44818)));
    }
    for (due = now(); opened < count; opened++) {
        Device *device = &devices[opened];
        send_forward_open(device->session, &device->connection);
        await_reply(device);
        read_forward_open(device->session, &device->connection);
    }
}

int scan(void) {
    count = option("devices", 1), rpi = option("rpi_us", 10000), on_change = option("on_change", 0);
    output_bytes = option("output_bytes", 10), input_bytes = option("input_bytes", 10);
    if (count < 1 || count > MOST_DEVICES) fail("devices must be 1 to %d", MOST_DEVICES);
    if (fmin(output_bytes, input_bytes) < 1 || fmax(output_bytes, input_bytes) > MOST_BYTES)
        fail("sizes must be 1 to %d bytes", MOST_BYTES);
    if (rpi < 1) fail("rpi_us must be above 0");
    while (multiplier < 7 && rpi * (4 << multiplier) < LOGIX_TIMEOUT) multiplier++;
    double timeout = (double)(on_change ? HEARTBEAT : rpi) * (4 << multiplier), worst_gap = 0;
    int dropped = 0, changes = INT32_MAX, least = INT32_MAX;
    bool strict = option("strict", 0);

    open_all();
    plan_window();
    while (running()) {
        double before = now(); /* all that came by then is read in the exchange */
        exchange();
        for (int i = 0; strict && i < count; i++)
            if (silence(&devices[i], before) > timeout)
                fail("the inputs were silent for %.0f ms", silence(&devices[i], before) / 1e3);
    }
    double own_silence_before_closing = own_silence;
    for (int i = 0; i < count; i++) {
        exchange();
        reopen_if_ended(&devices[i].session, address(i, option("port", 44818)));
        send_forward_close(devices[i].session, &devices[i].connection);
    }
    for (Device *device = devices; device < devices + count; device++) {
        await_reply(device);
        bool held = was_closed(device->session);
        closed++;
        /* The silence that follows a timeout is no stall. */
        double gap = held ? silence(device, window_end) : device->worst_gap;
        if (!held || gap > timeout) dropped++;
        else changes = fmin(changes, device->changes);
        worst_gap = fmax(worst_gap, gap);
        least = fmin(least, device->received);
    }
    double expected = count * (window_end - window_start) / rpi;
    figure("delivered", received / expected);
    figure("least_delivered", least * count / expected);
    figure("sent", sent / expected);
    figure("packets_sent", sent_in_all);
    figure("dropped", dropped);
    figure("own_silence_us", own_silence_before_closing);
    figure("stall_us", fmax(worst_gap - rpi, 0));
    if (dropped < count) figure("changes", changes);
    return report();
}
