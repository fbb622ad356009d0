"""From a board's definition to its bitstream, with Yosys and nextpnr. `flow` is the way in."""
