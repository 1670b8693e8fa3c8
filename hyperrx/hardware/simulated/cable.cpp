// Clocks the module `board`, and plays the far end of its serial line and of its RGMII pins.
// Time passes only when the parent asks, so a run is the same on any machine.
//
// Arguments: the MHz of the oscillator, of the PLL, and of the wire (0 with a serial line).
// On standard input, each order is a letter and a 32-bit number:
//   B rate   set the serial line's baud rate
//   S count  send the bytes that follow: to the serial line, or as one frame with its preamble
//   R ns     run until something has come, or for this long
//   P ns     run for this long
// R and P are answered with 64 bits of time in ps, 32 of the LEDs, 32 of a count, and that many bytes. Only R has any.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <vector>

#include "Vtop.h"

using Bytes = std::vector<uint8_t>;
static const uint64_t NEVER = UINT64_MAX;
static uint64_t now = 0;  // ps
static std::deque<Bytes> arrived;

double sc_time_stamp() { return now; }

struct Clock {
    CData& pin;
    double mhz;
    uint64_t edges = 0, next = mhz ? 0 : NEVER;

    void toggle() {
        pin = !pin;
        next = std::llround(++edges * 5e5 / mhz);
    }
};

// 8N1. Bytes are handed over in bursts, as by a USB bridge. A burst ends early if the line is idle for a byte's time.
struct Serial {
    static const size_t LONGEST_BURST = 64;
    Vtop& top;
    uint64_t bit = 1000000, next_change = 0, next_sample = NEVER, idle_at = NEVER;
    std::deque<uint8_t> waiting;
    unsigned outgoing = 0, incoming = 0, sampled = 0;
    Bytes burst;

    void step() {
        if (now >= next_change && (outgoing || !waiting.empty())) {
            if (!outgoing) {
                outgoing = 1 << 9 | waiting.front() << 1;
                waiting.pop_front();
            }
            top.rx = outgoing & 1;
            outgoing >>= 1;
            next_change = (now - next_change < bit ? next_change : now) + bit;
        }
        if (next_sample == NEVER && !top.tx) {
            next_sample = now + bit * 3 / 2;
            idle_at = NEVER;
            sampled = incoming = 0;
        } else if (now >= next_sample && sampled < 8) {
            incoming |= top.tx << sampled++;
            next_sample += bit;
        } else if (now >= next_sample) {
            burst.push_back(incoming);
            next_sample = NEVER;
            idle_at = burst.size() < LONGEST_BURST ? now + 10 * bit : now;
        } else if (now >= idle_at) {
            arrived.push_back(std::move(burst));
            burst.clear();
            idle_at = NEVER;
        }
    }
};

// A gigabit PHY: half a byte at each edge of its clock, and its status between the frames.
struct Rgmii {
    static const unsigned GAP = 12, LINK_UP = 0xD;
    Vtop& top;
    std::deque<Bytes> waiting;
    size_t sent = 0;
    unsigned gap = 0;
    Bytes frame;

    void before_edge(bool rising) {
        top.rx_ctrl = !gap && !waiting.empty() && (rising || top.rx_ctrl);
        top.rx_data = top.rx_ctrl ? waiting.front()[sent] >> (rising ? 0 : 4) & 15 : LINK_UP;
        if (rising) return;
        if (gap) gap--;
        if (top.rx_ctrl && ++sent == waiting.front().size()) {
            waiting.pop_front();
            sent = 0;
            gap = GAP;
        }
    }

    void after_edge(bool rising) {
        if (top.tx_ctrl && rising) {
            frame.push_back(top.tx_data);
        } else if (top.tx_ctrl && !frame.empty()) {
            frame.back() |= top.tx_data << 4;
        } else if (!frame.empty()) {
            arrived.push_back(std::move(frame));
            frame.clear();
        }
    }
};

static void take(void* place, size_t size) {
    if (size && fread(place, size, 1, stdin) != 1) exit(0);  // the parent has gone
}

int main(int argc, char** argv) {
    Verilated::commandArgs(argc, argv);
    Verilated::threadContextp()->threads(1);
    Vtop& top = *new Vtop("");
    Clock oscillator{top.oscillator, atof(argv[1])}, pll{top.pll, atof(argv[2])}, wire{top.rx_clk, atof(argv[3])};
    Serial serial{top};
    Rgmii rgmii{top};
    top.rx = 1;
    top.eval();
    while (true) {
        char order;
        uint32_t number;
        take(&order, 1);
        take(&number, 4);
        if (order == 'B') {
            serial.bit = 1e12 / number;
        } else if (order == 'S') {
            Bytes content(number);
            take(content.data(), number);
            if (!wire.mhz) serial.waiting.insert(serial.waiting.end(), content.begin(), content.end());
            else if (number) rgmii.waiting.push_back(content);
        } else {
            for (const uint64_t end = now + 1000ull * number; now < end && (order == 'P' || arrived.empty());) {
                now = std::min({oscillator.next, pll.next, wire.next});
                const bool wire_edge = now == wire.next;
                if (wire_edge) rgmii.before_edge(!top.rx_clk);
                for (Clock* clock : {&oscillator, &pll, &wire})
                    if (now == clock->next) clock->toggle();
                top.eval_step();
                if (wire_edge) rgmii.after_edge(top.rx_clk);
                if (!wire.mhz) serial.step();
            }
            Bytes content;
            if (order == 'R' && !arrived.empty()) {
                content = std::move(arrived.front());
                arrived.pop_front();
            }
            const uint32_t words[] = {top.leds, uint32_t(content.size())};
            fwrite(&now, 8, 1, stdout);
            fwrite(words, 4, 2, stdout);
            fwrite(content.data(), 1, content.size(), stdout);
            fflush(stdout);
        }
    }
}
