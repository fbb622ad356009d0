// Clocks a DirectTop, and turns streams of words into its packets. direct.py is the only caller.

#include <cstdint>
#include <cstring>
#include <deque>
#include <vector>

#include "Vtop.h"
#include "verilated.h"

namespace {

constexpr int LENGTH_SHIFT = 16;  // of `words` in wire.PACKET
constexpr int PAUSE = 16;         // clocks after a packet or `taken`: at least link.streams.BREATH
constexpr int SETTLING = 128;     // clocks in which the session says all that it has to say

struct Board {
    VerilatedContext context;
    Vtop top{(context.threads(1), &context)};
    std::deque<uint32_t> requests;
    std::vector<uint32_t> packet, replies;
    int64_t left = -1;  // words of the present request's body; -1 between requests
    int pause = 0;
    uint64_t quiet = 0;
    uint32_t credits = 0;  // `taken`, a bit for each of the latest clocks

    void tick() {
        top.clk = 0;
        top.eval();
        top.clk = 1;
        top.eval();
    }

    void feed() {
        top.in_end = left == 0;
        top.in_valid = top.in_end || (!pause && !requests.empty());
        if (top.in_end) {
            left = -1, pause = PAUSE;
        } else if (top.in_valid) {
            top.in_word = requests.front();
            requests.pop_front();
            left = left < 0 ? top.in_word >> LENGTH_SHIFT : left - 1;
        } else if (pause) {
            --pause;
        }
    }

    void collect() {
        if (!top.out_valid) return;
        if (!top.out_end) return packet.push_back(top.out_word);
        packet[0] = uint16_t(packet[0]) | (packet.size() - 1) << LENGTH_SHIFT;
        replies.insert(replies.end(), packet.begin(), packet.end());
        packet.clear();
    }
};

}  // namespace

// Mirrored by _Status in direct.py.
struct Status {
    const uint32_t* replies;  // the whole packets of the latest run
    uint64_t size;            // their bytes
    uint64_t taken;           // requests, in the latest run
    bool idle;
};

extern "C" {

Board* board_new() { return new Board; }

void board_delete(Board* board) { delete board; }

void board_open(Board* board) {
    Vtop& top = board->top;
    top.in_valid = 0, top.rst = 1;
    for (int clock = 0; clock < PAUSE; ++clock) board->tick();
    top.rst = 0, top.open = 1;
    board->tick();
    top.open = 0;
    board->tick();
    board->requests.clear(), board->packet.clear();
    board->left = -1, board->pause = PAUSE, board->quiet = 0, board->credits = 0;
}

void board_send(Board* board, const uint8_t* bytes, uint64_t size) {
    for (uint32_t word; size >= sizeof word; bytes += sizeof word, size -= sizeof word) {
        std::memcpy(&word, bytes, sizeof word);
        board->requests.push_back(word);
    }
}

void board_run(Board* board, uint64_t cycles, Status* status) {
    Vtop& top = board->top;
    uint64_t taken = 0;
    board->replies.clear();
    while (cycles--) {
        board->feed();
        board->collect();
        board->credits = board->credits << 1 | top.taken;
        taken += board->credits >> PAUSE & 1;
        board->quiet = top.busy || top.in_valid || top.out_valid ? 0 : board->quiet + 1;
        board->tick();
    }
    const auto& replies = board->replies;
    *status = {replies.data(), replies.size() * sizeof(uint32_t), taken, board->quiet > SETTLING};
}
}
