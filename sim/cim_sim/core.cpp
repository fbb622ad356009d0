// Drives the core's two streams, which core.py packs and unpacks. A payload crosses as WORDS
// 32-bit words, least significant first.

#include <array>
#include <cstdint>
#include <cstring>
#include <memory>
#include <random>

#include "Vtop.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

using Payload = std::array<uint32_t, WORDS>;

enum Event { OUT_OF_CLOCKS, ALL_TAKEN, RECORD, NOT_HELD };

// Mostly single clocks, but now and then long enough to fill or drain a pipeline.
class Staller {
  public:
    Staller(double share, uint64_t seed) : share_(share), random_(seed) {}

    bool operator()() {
        if (share_ == 0) return false;
        if (pause_) return pause_--;
        const double draw = (random_() >> 11) * 0x1p-53;
        if (draw < share_ / 1000) pause_ = random_() % (2u << random_() % 12);
        return draw < share_;
    }

  private:
    double share_;
    std::mt19937_64 random_;
    unsigned pause_ = 0;
};

// What core.py reads after each call.
struct Progress {
    uint64_t cycle, last_transfer, taken, first_taken;
    Payload record;
};

struct Simulation {
    VerilatedContext context;
    std::unique_ptr<Vtop> core;
#if VM_TRACE
    VerilatedVcdC waves;
#endif
    Staller source_stalls, sink_stalls;
    bool offering = false, holding = false;

    Simulation(double stall, uint64_t seed)
        : source_stalls(stall, 2 * seed), sink_stalls(stall, 2 * seed + 1) {
        context.threads(1);
        context.traceEverOn(VM_TRACE);
        core = std::make_unique<Vtop>(&context);
    }

    void half_clock(bool level) {
        core->clk = level;
        core->eval();
#if VM_TRACE
        waves.dump(context.time());
        context.timeInc(5000);
#endif
    }
};

}  // namespace

extern "C" {

// Returns null if the waveform file cannot be written.
Simulation* core_open(double stall, uint64_t seed, const char* waves) {
    auto sim = std::make_unique<Simulation>(stall, seed);
#if VM_TRACE
    sim->core->trace(&sim->waves, 99);
    sim->waves.open(waves);
    if (!sim->waves.isOpen()) return nullptr;
#endif
    return sim.release();
}

void core_close(Simulation* sim) {
    Verilated::threadContextp(&sim->context);
#if VM_TRACE
    sim->waves.close();
#endif
    delete sim;
}

void core_reset(Simulation* sim, Progress* progress) {
    Verilated::threadContextp(&sim->context);
    sim->core->samples_valid = sim->core->results_ready = sim->offering = sim->holding = false;
    sim->core->rst = 1;
    sim->half_clock(0);
    sim->half_clock(1);
    sim->core->rst = 0;
    progress->last_transfer = ++progress->cycle;
}

// Offers samples[progress->taken:count] until something happens that core.py must know of.
Event core_run(Simulation* sim, Progress* progress, const Payload* samples, uint64_t count,
               uint64_t clocks) {
    Verilated::threadContextp(&sim->context);
    Vtop& core = *sim->core;
    static_assert(sizeof core.samples_payload <= sizeof(Payload));
    static_assert(sizeof core.results_payload <= sizeof(Payload));
    while (clocks--) {
        if (!sim->offering && progress->taken < count) {
            sim->offering = !sim->source_stalls();
            // While it is not valid, the port shows a sample that must not be taken.
            const Payload& shown = samples[sim->offering ? progress->taken : progress->cycle % count];
            std::memcpy(&core.samples_payload, shown.data(), sizeof core.samples_payload);
        }
        core.samples_valid = sim->offering;
        core.results_ready = !sim->sink_stalls();
        sim->half_clock(0);

        const bool taken = core.samples_valid && core.samples_ready;
        const bool given = core.results_valid && core.results_ready;
        if (core.results_valid || sim->holding) {
            Payload record{};
            std::memcpy(record.data(), &core.results_payload, sizeof core.results_payload);
            if (sim->holding && !(core.results_valid && record == progress->record)) return NOT_HELD;
            progress->record = record;
            sim->holding = !given;
        }
        sim->half_clock(1);

        ++progress->cycle;
        if (taken || given) progress->last_transfer = progress->cycle;
        if (taken) {
            sim->offering = false;
            if (progress->taken++ == 0) progress->first_taken = progress->cycle;
        }
        if (given) return RECORD;
        if (taken && progress->taken == count) return ALL_TAKEN;
    }
    return OUT_OF_CLOCKS;
}
}
