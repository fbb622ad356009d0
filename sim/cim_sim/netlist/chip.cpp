// Plays a waveform into the netlist's UART input, and records its output.

#include <cstdint>

#include "Vtop.h"

struct Chip {
    VerilatedContext context;
    Vtop top{(context.threads(1), &context)};
};

extern "C" {

Chip* chip_new() { return new Chip; }

void chip_delete(Chip* chip) {
    Verilated::threadContextp(&chip->context);
    delete chip;
}

void chip_run(Chip* chip, const uint8_t* rx, uint8_t* tx, uint64_t clocks) {
    Vtop& top = chip->top;
    for (uint64_t clock = 0; clock < clocks; ++clock) {
        top.uart_rx = rx[clock];
        top.oscillator = 0;
        top.eval();
        top.oscillator = 1;
        top.eval();
        tx[clock] = top.uart_tx;
    }
}
}
