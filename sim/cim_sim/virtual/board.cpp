// Clocks a TappedTop, and plays the host's UART. board.py is the only caller.

#include <cstddef>
#include <cstdint>

#include "Vtop.h"
#include "verilated.h"

namespace {

constexpr int STOP_BIT = 9;

// Times are in clocks, and need not be whole: the host's UART has a clock of its own.
struct Sender {
    unsigned bits = 0;  // the rest of the character; 0 when idle
    double left = 0;

    void load(uint8_t byte, double bit_time) {
        bits = 1u << STOP_BIT | byte << 1;
        left += bit_time;
    }

    bool clock(double bit_time) {
        if (!bits) return true;
        const bool level = bits & 1;
        if ((left -= 1) <= 0 && (bits >>= 1)) left += bit_time;
        return level;
    }
};

// Like a terminal driver in raw mode, this passes on a byte whose stop bit is missing.
struct Receiver {
    int bit = -1;  // -1 when idle
    double left = 0;
    bool before = true;
    uint8_t byte = 0;

    bool clock(bool level, double bit_time) {
        const bool falls = before && !level;
        before = level;
        if (bit < 0) {
            if (falls) bit = 0, left = bit_time / 2 - 0.5;
            return false;
        }
        if ((left -= 1) > 0) return false;
        left += bit_time;
        if (bit == STOP_BIT) {
            bit = -1;
            return true;
        }
        byte = byte >> 1 | level << 7;
        bit = bit == 0 && level ? -1 : bit + 1;
        return false;
    }
};

struct Board {
    VerilatedContext context;
    Vtop top{(context.threads(1), &context)};
    Sender sender;
    Receiver receiver;

    void tick() {
        top.clk = 0;
        top.eval();
        top.clk = 1;
        top.eval();
    }
};

}  // namespace

// Mirrored by _Status in board.py.
struct Status {
    uint64_t taken, given;  // bytes, in the latest run
    uint64_t quiet;         // clocks since anything happened
    bool alive, busy, error;
};

extern "C" {

Board* board_new(bool tapped) {
    auto* board = new Board;
    board->top.rx = 1;
    board->top.tapped = tapped;
    board->top.tap_in_valid = 0;
    return board;
}

void board_delete(Board* board) { delete board; }

void board_reset(Board* board) {
    board->top.rst = 1;
    board->tick();
    board->tick();
    board->top.rst = 0;
}

// `out` must have room for a byte a clock.
void board_run(Board* board, uint64_t cycles, double bit_time, const uint8_t* in, uint64_t count,
               uint8_t* out, Status* status) {
    Vtop& top = board->top;
    Sender& sender = board->sender;
    Receiver& receiver = board->receiver;
    uint64_t taken = 0, given = 0;
    while (cycles--) {
        if (top.tapped) {
            // The link takes a byte on every other clock at most.
            top.tap_in_valid = !top.tap_in_valid && taken < count;
            if (top.tap_in_valid) top.tap_in_payload = in[taken++];
            if (top.tap_out_valid) out[given++] = top.tap_out_payload;
        } else {
            if (!sender.bits && taken < count) sender.load(in[taken++], bit_time);
            top.rx = sender.clock(bit_time);
            if (receiver.clock(top.tx, bit_time)) out[given++] = receiver.byte;
        }
        const bool active = top.busy || top.tap_in_valid || top.tap_out_valid || sender.bits ||
                            !top.tx || receiver.bit >= 0;
        status->quiet = active ? 0 : status->quiet + 1;
        board->tick();
    }
    *status = {taken, given, status->quiet, !!top.alive, !!top.busy, !!top.error};
}
}
