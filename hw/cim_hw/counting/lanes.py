"""The datapath of the pair table."""

from amaranth import Array, Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..config import CELLS, DEPTH, Config
from ..parts.memory import Scratchpad
from ..parts.pipeline import Pipeline, flow


def order(config: Config) -> data.StructLayout:
    """One clock's work for the lanes, on the row at `address`.

    add:     a sample of cell `column`, which is `new` if its v is.
    sum:     add the rows summed so far, or none if `new`.
    neither: read `column`.
    """
    address = {
        "row": DEPTH,
        "upper": 1,
        "group": range(CELLS // config.lanes),
        "bank": range(config.banks),
    }
    flags = dict.fromkeys(("add", "sum", "new"), 1)
    return data.StructLayout({"address": data.StructLayout(address), "column": DEPTH, **flags})


class Lanes(wiring.Component):
    """Some columns of the table: `lanes`, out of the `config.lanes` that make a group.

    The lane of column k counts the samples in cells 0 to k. It notes that count whenever v
    changes, so the note is of samples with a smaller v, and adds the note to the sample's row.

    Wide tables are a chain of these, each a clock behind the last, so that no signal has to
    cross the chip. `o` repeats the orders, and `answer` passes on `earlier` or an own column.
    Pipelined, sums are written back in place, and a `blank` row counts as empty.
    Serial, they go to a single-port memory.
    """

    def __init__(self, config: Config, lanes: range) -> None:
        self._config, self._lanes = config, lanes
        self.latency = Scratchpad.LATENCY + 2 if config.pipelined else 1
        orders = flow(data.StructLayout({"job": order(config), "blank": 1}))
        super().__init__(
            {
                "i": In(orders),
                "o": Out(orders),
                "earlier": In(config.pair_bits),
                "answer": Out(config.pair_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, config, job = Module(), self._config, self.i.p.job
        passed = Pipeline.of(m, self.i, overlapped=True)
        passed.step()
        passed.send(self.o)
        row = data.ArrayLayout(config.pair_bits, len(self._lanes))
        address = job.address.as_value()
        place = address if config.pipelined else job.address.row
        m.submodules.rows = rows = Scratchpad(row.size, 1 << len(place))
        m.d.comb += [rows.address.eq(place), rows.read.eq(self.i.valid)]
        m.d.comb += rows.blank.eq(self.i.p.blank)
        m.d.comb += rows.write.eq(self.i.valid & (job.add | job.sum))

        lane_bits = exact_log2(config.lanes)
        columns = [Cat(Const(lane, lane_bits), job.address.group) for lane in self._lanes]
        counted = Signal(len(columns), reset_less=True)
        summing, carrying = Signal(), Signal()
        m.d.sync += counted.eq(Cat(self.i.valid & job.add & (job.column <= k) for k in columns))
        m.d.sync += [summing.eq(self.i.valid & job.sum), carrying.eq(summing)]

        # Each of these reaches every lane, so each comes straight from a register.
        restarting, renewing, loading = (Signal(reset_less=True) for _ in range(3))
        new = self.i.valid & job.new
        m.d.sync += [restarting.eq(new & job.sum), renewing.eq(new & (job.add | job.sum))]
        m.d.sync += loading.eq(new & job.add | summing)

        old, sums = row(rows.old), Signal(row)
        for lane in range(len(columns)):
            count = Signal(config.rank_bits, name=f"count{lane}", reset_less=True)
            note = Signal(config.pair_bits, name=f"note{lane}", reset_less=True)
            m.d.comb += sums[lane].eq(old[lane] + note)
            with m.If(counted[lane]):
                m.d.sync += count.eq(count + 1)
            with m.If(loading):
                m.d.sync += note.eq(sums[lane])
                with m.If(renewing):
                    m.d.sync += note[: len(count)].eq(count)
            with m.If(renewing):
                m.d.sync += note[len(count) :].eq(0)
            with m.If(restarting):
                m.d.sync += [count.eq(0), note[: len(count)].eq(0)]

        reading = self.i.valid & ~job.add & ~job.sum
        lane = job.column[:lane_bits]
        if config.pipelined:
            m.d.comb += rows.new.eq(sums)
            self._select(m, reading, lane, old)
        else:
            m.d.comb += rows.new.eq(Mux(carrying, 0, sums))
            attrs = {"ram_style": "huge"} if config.spram else {}
            m.submodules.table = table = Memory(
                shape=row, depth=1 << len(address), init=[], attrs=attrs
            )
            write, read = table.write_port(), table.read_port()
            late = Signal.like(address, reset_less=True)
            m.d.sync += late.eq(passed.job.address)
            shared = Mux(reading, address, late)
            m.d.comb += [write.addr.eq(shared), write.data.eq(sums), write.en.eq(carrying)]
            m.d.comb += [read.addr.eq(shared), read.en.eq(~carrying)]
            with m.If(self.o.valid):
                m.d.comb += self.answer.eq(read.data[passed.job.column[:lane_bits]])
        return m

    def _select(self, m: Module, reading: Signal, lane: Signal, row: data.View) -> None:
        """Pick a lane's entry in two stages: one of four neighbours, then one of those."""
        start, count = self._lanes.start, len(self._lanes)
        pipe = Pipeline(m, reading & (lane >= start) & (lane < start + count), overlapped=True)
        pipe.let(lane=Cat(lane - start, 0, 0, 0)[: max(2, (count - 1).bit_length())])
        pipe.wait(Scratchpad.LATENCY)
        fours = [[row[min(k + j, count - 1)] for j in range(4)] for k in range(0, count, 4)]
        pipe.step(fours=Cat(Array(four)[pipe.lane[:2]] for four in fours))
        chosen = pipe.fours.word_select(pipe.lane[2:], len(self.answer))
        m.d.sync += self.answer.eq(Mux(pipe.valid, chosen, self.earlier))
